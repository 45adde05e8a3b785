// Redraws the ranking as the controls move. Users' names are only ever set as text.
const stored = JSON.parse(document.getElementById("stored-results").textContent);
const parts = readParts(stored);
const form = document.getElementById("what-if-controls");
const MOST_NAMED = 4;
// The numbers that the reader has set. The others stay exactly the run's own.
let moved = {};

const digits = (value, decimals) =>
  Math.abs(value).toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

function money(value, decimals = Math.abs(value) < 1000 ? 2 : 0) {
  if (value === null) return "n/a";
  const text = digits(value, decimals);
  const space = /^\p{L}+$/u.test(stored.currency) ? " " : "";
  return `${value < 0 && /[1-9]/.test(text) ? "-" : ""}${stored.currency}${space}${text}`;
}

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function names(rows) {
  const all = rows.map((row) => row.design);
  if (all.length > MOST_NAMED) all.splice(MOST_NAMED - 1, Infinity, `${all.length - MOST_NAMED + 1} others`);
  return [all.slice(0, -1).join(", "), all.at(-1)].filter(Boolean).join(" and ");
}

function headline({ verdict, rows, chosen }, hours) {
  const tied = rows.filter((row) => row.isTied);
  const lowest = Math.min(...rows.filter((row) => !row.reason).map((row) => row.breakEven ?? Infinity));
  const yearly = hours ? ` (${money(lowest * hours, lowest * hours >= 10 ? 0 : 2)} a kW-year)` : "";
  return {
    none_eligible: "None of these designs can be recommended.",
    none_pays: `None of these designs pays${lowest < Infinity ? ` below a value of ${money(lowest, 2)} a kWh${yearly}` : ""}.`,
    may_not_pay: `No design surely pays: ${names(tied)} ${tied.length > 1 ? "are" : "is"} tied with running no program.`,
    no_measured_cut: "No advice: the real events show no sure cut.",
    customers_disagree: "The choice turns on whether customers know their baseline.",
  }[verdict] ?? `Recommended: ${chosen.design}.`;
}

// The parts lie end to end on an axis that all rows share, a negative one left of zero.
function bar(row, low, high) {
  const at = (value) => `${(100 * value) / (high - low || 1)}%`;
  const ends = [0, 0];
  const pieces = Object.entries(row.split).map(([name, value]) => {
    const piece = element("i", name);
    const start = ends[+(value < 0)] + Math.min(value, 0);
    ends[+(value < 0)] += value;
    Object.assign(piece.style, { left: at(start - low), width: at(Math.abs(value)) });
    piece.title = `${form.closest("section").querySelector(`.legend .${name}`).nextSibling.data}: ${money(value)}`;
    return piece;
  });
  const zero = element("i", "zero");
  zero.style.left = at(-low);
  const made = element("div", "bar", ...pieces, zero);
  made.setAttribute("role", "img");
  made.setAttribute("aria-label", pieces.map((piece) => piece.title).join("; "));
  return made;
}

function drawRanking({ rows, chosen }) {
  const reach = (pick) => rows.map((row) => sum(Object.values(row.split).map((value) => pick(value, 0))));
  const [low, high] = [Math.min(...reach(Math.min)), Math.max(...reach(Math.max))];
  const lines = rows.map((row) => {
    const isChosen = row.isTied || row === chosen;
    const status = row.reason ? `Ruled out: ${row.reason}` : row === chosen ? "Recommended" : row.isTied ? "Tied" : "";
    const error = row.error ? `± ${money(ERRORS_TO_LEAD * row.error)}` : "";
    const name = element("th", "", element("span", "", row.design), element("small", "", status));
    name.scope = "row";
    const figures = [money(row.rebates), `${row.real < -0.5 ? "-" : ""}${digits(row.real, 0)} kWh`, money(row.costPerKwh, 2), money(row.breakEven, 2)];
    return element(
      "tr", row.reason ? "ruled-out" : isChosen ? "chosen" : "", name,
      element("td", "text", bar(row, low, high)),
      ...figures.map((text) => element("td", "", text)),
      element("td", "", money(row.net), " ", element("small", "", error)),
    );
  });
  const nothing = element("td", "", money(0));
  nothing.colSpan = 6;
  const noProgram = element("tr", "no-program", element("th", "", "Run no program"), nothing);
  lines.splice(rows.filter((row) => !row.reason && row.net > 0).length, 0, noProgram);
  document.querySelector("#what-if-table tbody").replaceChildren(...lines);
}

function redraw(edited) {
  const { events, flexibility } = Object.fromEntries(new FormData(form));
  const chosen = stored.events.find((each) => each.events === (events ?? "as_set"));
  const scenario = {
    events: chosen.events,
    flexibility: flexibility ?? "fitted",
    worth: chosen.value_per_kwh ?? stored.value_per_kwh,
    gaming: stored.strategic_share,
    devices: sum(Object.values(stored.devices)),
    ...moved,
  };
  if ("kw" in moved) scenario.worth = moved.kw / chosen.event_hours;
  scenario.kw = scenario.worth * chosen.event_hours;
  for (const input of form.querySelectorAll("input")) {
    if (input !== edited) input.value = Number((scenario[input.name] * input.dataset.scale).toFixed(2));
  }
  const isOwn = !Object.keys(moved).length && scenario.events === "as_set" && scenario.flexibility === "fitted";
  const ranking = rankDesigns(stored, parts, scenario);
  document.getElementById("what-if-verdict").textContent = headline(ranking, chosen.event_hours);
  document.getElementById("what-if-changed").hidden = isOwn;
  drawRanking(ranking);
}

// What was set before the edit under way, so that the 15 on the way to a refused 150 does not stay.
let beforeEdit = {};
const complaint = document.getElementById("what-if-error");

form.addEventListener("focusin", () => (beforeEdit = { ...moved }));
form.addEventListener("input", ({ target }) => {
  complaint.hidden = true;
  if (!target.dataset.scale) return redraw();
  const text = target.value.trim();
  const most = Number(target.dataset.most ?? Infinity);
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= most) {
    if (target.name === "worth") delete moved.kw;
    moved[target.name] = Number(text) / target.dataset.scale;
  } else {
    moved = { ...beforeEdit };
    complaint.textContent = `"${text}" was not used. Type a number${most === 100 ? " from 0 to 100" : ""}, such as 2.5.`;
    complaint.hidden = !text;
  }
  redraw(target);
});
// A box that is left empty or out of range goes back to the number that the ranking is for.
form.addEventListener("change", () => redraw());
form.addEventListener("submit", (event) => event.preventDefault());
document.getElementById("what-if-reset").addEventListener("click", () => {
  form.reset();
  moved = {};
  complaint.hidden = true;
  redraw();
});
redraw();
