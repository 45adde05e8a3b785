// Sorts and searches the households. Only the rows on show are laid out, so 10,000 stay quick.
const table = document.getElementById("household-table");
const search = document.getElementById("search");
const more = document.getElementById("more");
const body = table.tBodies[0];
const rows = [...body.rows];
const step = Number(more.dataset.step);
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const leftOut = [...document.querySelectorAll("#excluded-table tbody tr")];
// The view is kept in the browser's history, so that Back from a household's page returns to it.
const view = { wanted: "", limit: step, column: null, isRising: true, ...history.state };

function draw() {
  const wanted = view.wanted.trim().toLowerCase();
  const isWanted = (row) => row.cells[0].textContent.toLowerCase().includes(wanted);
  const found = rows.filter(isWanted);
  const foundLeftOut = leftOut.filter(isWanted);
  leftOut.forEach((row) => (row.hidden = true));
  foundLeftOut.slice(0, step).forEach((row) => (row.hidden = false));
  const shown = found.slice(0, view.limit);
  shown.forEach((row) => (row.hidden = false));
  body.replaceChildren(...shown);
  more.hidden = shown.length === found.length;
  document.getElementById("shown").textContent =
    `Showing ${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}.` +
    (wanted && foundLeftOut.length ? ` ${foundLeftOut.length} more under Left out, below.` : "");
}

function sort() {
  const { column, isRising } = view;
  const head = table.tHead.rows[0].cells[column];
  const key = (cell) => (column ? Number(cell.dataset.value || -1e300) : cell.textContent);
  const keys = new Map(rows.map((row) => [row, key(row.cells[column])]));
  const compare = column ? (a, b) => a - b : byName;
  rows.sort((a, b) => (isRising ? 1 : -1) * compare(keys.get(a), keys.get(b)));
  for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", isRising ? "ascending" : "descending");
}

function change(changes) {
  history.replaceState(Object.assign(view, changes), "");
  if ("column" in changes) sort();
  draw();
}

table.tHead.addEventListener("click", (event) => {
  const head = event.target.closest("th");
  if (!head) return;
  const column = head.cellIndex;
  change({ column, isRising: column === view.column ? !view.isRising : column === 0 });
});
search.addEventListener("input", () => change({ wanted: search.value }));
more.addEventListener("click", () => change({ limit: view.limit + step }));

if (history.state) table.closest("details").open = true;
search.value = view.wanted;
if (view.column !== null) sort();
draw();
