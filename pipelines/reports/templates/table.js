// Sorts and searches the households. Only the rows on show are laid out, so 10,000 stay quick.
const table = document.getElementById("household-table");
const search = document.getElementById("search");
const more = document.getElementById("more");
const body = table.tBodies[0];
const rows = [...body.rows];
const step = Number(more.dataset.step);
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
let limit = step;

function draw() {
  const wanted = search.value.trim().toLowerCase();
  const found = rows.filter((row) => row.cells[0].textContent.toLowerCase().includes(wanted));
  const shown = found.slice(0, limit);
  shown.forEach((row) => (row.hidden = false));
  body.replaceChildren(...shown);
  more.hidden = shown.length === found.length;
  document.getElementById("shown").textContent =
    `Showing ${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}.`;
}

function sortBy(head) {
  const column = head.cellIndex;
  const before = head.getAttribute("aria-sort");
  const isRising = before ? before === "descending" : column === 0;
  const key = (cell) => (column ? Number(cell.dataset.value || -1e300) : cell.textContent);
  const keys = new Map(rows.map((row) => [row, key(row.cells[column])]));
  const compare = column ? (a, b) => a - b : byName;
  rows.sort((a, b) => (isRising ? 1 : -1) * compare(keys.get(a), keys.get(b)));
  for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", isRising ? "ascending" : "descending");
  draw();
}

table.tHead.addEventListener("click", (event) => {
  const head = event.target.closest("th");
  if (head) sortBy(head);
});
search.addEventListener("input", draw);
more.addEventListener("click", () => {
  limit += step;
  draw();
});
draw();
