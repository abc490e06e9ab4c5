// What a row of the worklist opens on: its reason, the sales at risk, and the projected stock.
const lineName = (row) => row.id ?? row.order_id ?? "the line without a number";
const withDays = (text) => text.replaceAll(/\d{4}-\d\d-\d\d(?!T)/g, (label) => day(label));

function facts(pairs, kind = "") {
  return make("dl", { class: `facts ${kind}` },
    pairs.flatMap(([name, units]) => [make("dt", {}, name), make("dd", {}, count(units))]));
}

function netting({ action, made, netting: sums }) {
  const lines = [
    [`${"forecast" in sums ? "Booked sales" : "Demand"} through ${day(sums.through)}`, sums.demand, true],
    ["Forecast, beyond those sales", sums.forecast], ["Safety stock", sums.safety_stock],
    ["Expected, not yet booked", sums.anticipated], [sums.stock < 0 ? "Units owed" : "Less stock", 0 - sums.stock, true],
    [action === "planned" ? "Less on order or planned" : "Less on order", 0 - sums.on_order],
    ["Whole packs", sums.added_by_packs], ["Left for a later order", 0 - (sums.left_for_later ?? 0)],
    ["Up to the minimum", sums.added_by_minimum], [made ? "To make" : "To order", sums.lot, true],
  ];
  return facts(lines.filter(([, units, always]) => units || always), "netting");
}

function reasonFor(row) {
  const name = lineName(row);
  if (row.action === "expedite") {
    return `Stock ${row.basis ? "is expected to run" : "runs"} out on ${day(row.period)}, and ${name} is not due until ${day(row.due)}.`;
  }
  if (row.action === "overdue") {
    return `${name} was due on ${day(row.period)}, and is still open. The plan counts on it.`;
  }
  if (row.action === "drop") return `The need for ${name} has gone since it closed.`;
  if (row.action === "reduce") {
    return `With ${count(row.keep)} of these ${count(row.quantity)} units, all expected demand and the safety stock are met. `
      + `Holding the rest would cost ${money(row.saves)} or more.`;
  }
  if (row.action === "defer") {
    return `Stock and earlier receipts last until ${day(row.period)}. Holding ${name} until then would cost ${money(row.saves)}.`;
  }
  if (row.action === "close") return `What is missing of ${name} is within the delivery tolerance, so the plan does not count on it.`;
  if (row.basis === "none") return `Too little is known of this item's demand around the date of ${name}.`;
  if (row.action === "cancel") {
    return `Stock and earlier receipts meet all ${row.basis === "booked" ? "booked " : ""}demand${data.work.charts[row.item]?.forecast ? ", the forecast" : ""} and the safety stock without ${name}.`
      + (ordered.has(row.item) ? " That includes today's order, since this line comes too late to be expedited." : "");
  }
  return (data.live ? `${row.order_id}: ` : "")
    + withDays(row.why)
    + (row.is_amended ? ` Since amended to ${count(row.quantity)} units for ${day(row.period)}.` : "");
}

function sourceOfForecast(item, chart) {
  if (data.work.from_last_year.includes(item)) return "Its forecast is what it sold in the same months of last year.";
  return chart?.forecast ? "Its forecast is from the sheet."
    : "It has no forecast, since its history shows no season that repeats.";
}

function details(row, width) {
  const chart = data.work.charts[row.item], atRisk = row.at_risk ?? [];
  const sales = atRisk.map(({ id, period, quantity, item }) => [`${id ?? "A line"}${item ? ` of ${item}` : ""}, due ${day(period)}`, quantity]);
  const hasFigures = data.live || named.has(row.item);
  return make("div", { class: "details" },
    make("div", {},
      make("p", {}, reasonFor(row)),
      row.action === "cancel" && chart?.safety_stock_reason ? make("p", {}, chart.safety_stock_reason) : [],
      data.work.from_last_year ? make("p", {}, sourceOfForecast(row.item, chart)) : [],
      row.netting && row.action !== "drop" ? netting(row) : [],
      sales.length ? [make("h3", {}, "Sales lines at risk, and the units that they wait for"), facts(sales)] : [],
      hasFigures ? make("p", { class: "control" }, itemLink(row.item, "Its costs and charts")) : []),
    make("div", {}, chart?.stock.length || chart?.forecast ? stockChart(chart, spanOf(chart), width) : [],
      chart?.forecast ? demandChart(chart, spanOf(chart), width) : []));
}

function toggleDetails(node, row) {
  const line = node.closest("tr"), isOpen = node.getAttribute("aria-expanded") === "true";
  node.setAttribute("aria-expanded", !isOpen);
  if (isOpen) return line.nextSibling.remove();
  const width = line.clientWidth > 800 ? line.clientWidth / 2 : line.clientWidth - 16;
  const shown = [...line.cells].filter((cell) => cell.offsetParent).length;
  line.after(make("tr", { class: "why" }, make("td", { colspan: shown }, details(row, width))));
}
