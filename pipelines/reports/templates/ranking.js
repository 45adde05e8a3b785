// The ranking for the page's what-if panel, which has no server to ask. It mixes the rows of
// scenario_parts, whose costs the scorer worked out. A browser test holds it to rank_designs().
const ERRORS_TO_LEAD = 2;
const AMOUNTS = ["real_kwh", "rebates", "real_reduction_pay", "underpayment", "underpayment_error", "cost"];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const rootMeanSquare = (values) =>
  values.length ? Math.sqrt(sum(values.map((value) => value * value)) / values.length) : null;

function readParts(stored) {
  const bytes = Uint8Array.from(atob(stored.shifts), (letter) => letter.charCodeAt(0));
  const shifts = new Float32Array(bytes.buffer);
  const each = shifts.length / stored.parts.length;
  return stored.parts.map((values, n) => ({
    ...Object.fromEntries(stored.columns.map((name, place) => [name, values[place]])),
    shifts: shifts.subarray(n * each, (n + 1) * each),
  }));
}

// The share of the fleet that a part stands for: its kind of customer, with its behaviour.
function weightOf(stored, part, devices, gaming) {
  const shares = Object.values(stored.devices);
  const amongOwners = sum(shares) ? part.share / sum(shares) : 1 / shares.length;
  const ofKind = part.device === "none" ? 1 - devices : devices * amongOwners;
  return ofKind * (part.behaviour === "honest" ? 1 - gaming : gaming);
}

// One design's parts, summed for a fleet in which this share games.
function fleetOf(stored, parts, { worth, devices }, gaming) {
  const total = (read) => sum(parts.map((part) => weightOf(stored, part, devices, gaming) * read(part)));
  const fleet = Object.fromEntries(AMOUNTS.map((name) => [name, total((part) => part[name])]));
  fleet.net = worth * fleet.real_kwh - fleet.cost;
  fleet.shifts = Array.from({ length: parts[0].shifts.length / 2 }, (_, resample) =>
    total((part) => worth * part.shifts[2 * resample] - part.shifts[2 * resample + 1]));
  return fleet;
}

function reasonAgainst(stored, part, mixed, honest) {
  if (!(part.event_load_kwh / part.called_load_kwh >= 0.5)) return "has no baseline for most events";
  if (mixed.real_kwh <= 0 || 100 * mixed.real_kwh < stored.min_reduction_pct * part.compared_load_kwh) {
    return "buys almost no reduction";
  }
  const surelyUnderpaid = honest.underpayment - ERRORS_TO_LEAD * honest.underpayment_error;
  if (100 - (100 * surelyUnderpaid) / honest.real_reduction_pay < stored.min_paid_pct) {
    return "underpays honest customers";
  }
}

function score(stored, parts, scenario) {
  const mixed = fleetOf(stored, parts, scenario, scenario.gaming);
  const honest = fleetOf(stored, parts, scenario, 0);
  // Gaming never counts in a design's favour.
  const { net, shifts } = mixed.net > honest.net ? honest : mixed;
  const { real_kwh: real, rebates, real_reduction_pay: fairPay } = mixed;
  const natural = honest.rebates - honest.real_reduction_pay;
  const widest = parts.reduce((a, b) => (b.event_load_kwh > a.event_load_kwh ? b : a));
  return {
    design: widest.design,
    reason: reasonAgainst(stored, widest, mixed, honest),
    real,
    rebates,
    split: { real_reduction_pay: fairPay, natural_overpayment: natural, gaming_overpayment: rebates - fairPay - natural },
    costPerKwh: real > 0 ? rebates / real : null,
    breakEven: Math.min(real, honest.real_kwh) > 0 ? Math.max(mixed.cost / real, honest.cost / honest.real_kwh) : null,
    net,
    shifts,
  };
}

// The designs in order of rank, each with its error and whether it is close to the first.
function rankedRows(stored, allParts, scenario) {
  const byDesign = new Map();
  for (const part of allParts) {
    if (part.events !== scenario.events || part.flexibility !== scenario.flexibility) continue;
    byDesign.set(part.design, [...(byDesign.get(part.design) ?? []), part]);
  }
  // The parts come in order of name, and a stable sort keeps that among equals.
  const rounded = (row) => Math.round(1e6 * row.net);
  const rows = [...byDesign.values()].map((parts) => score(stored, parts, scenario));
  rows.sort((a, b) => !!a.reason - !!b.reason || rounded(b) - rounded(a));
  const [best] = rows;
  for (const row of rows) {
    const behindError = rootMeanSquare(row.shifts.map((shift, r) => best.shifts[r] - shift));
    row.error = rootMeanSquare(row.shifts);
    row.isClose = !row.reason && best.net - row.net <= ERRORS_TO_LEAD * behindError + 1e-6;
  }
  return rows;
}

function verdictOf(stored, best, close, choices) {
  if (stored.has_no_cut) return "no_measured_cut";
  if (best.reason) return "none_eligible";
  if (best.net <= 0) return "none_pays";
  if (best.net <= ERRORS_TO_LEAD * best.error) return "may_not_pay";
  if (!choices.length) return "customers_disagree";
  return close.length > 1 ? "tie" : "leads";
}

function rankDesigns(stored, allParts, scenario) {
  const rows = rankedRows(stored, allParts, scenario);
  // Advice for measured homes must also hold if they calculate.
  const twin = scenario.flexibility === "fitted" ? rankedRows(stored, allParts, { ...scenario, flexibility: "calculating" }) : [];
  const mayChoose = (row) => row.isClose && row.net > 0;
  const agreed = twin.filter(mayChoose).map((row) => row.design);
  const choices = rows.filter((row) => mayChoose(row) && (!twin.length || agreed.includes(row.design)));
  const close = rows.filter((row) => row.isClose);
  const verdict = verdictOf(stored, rows[0], close, choices);
  const hasTie = verdict === "may_not_pay" || (["tie", "customers_disagree"].includes(verdict) && close.length > 1);
  for (const row of rows) row.isTied = row.isClose && hasTie;
  const inUse = choices.find((row) => row.design === stored.named_design);
  return { verdict, rows, chosen: ["leads", "tie"].includes(verdict) ? (inUse ?? choices[0]) : null };
}
