// The page of `tune`: cost against fill rate, with a point for each safety cover.
const { curve, groups, safety_cover: recommended, target_fill_rate: target } = data.result;
const whole = format(0, 0);

function curveChart() {
  const width = Math.max(byId("chart").clientWidth, 280), height = 340;
  const left = 72, right = 24, top = 22, bottom = 36;
  // Covers far from the target would squeeze the part that matters into a corner.
  const aim = curve.find((row) => row.safety_cover === recommended) ?? curve.at(-1);
  const floor = Math.min(aim.fill_rate, target) - 0.2;
  const rows = curve.filter((row) => row.fill_rate >= floor && row.cost <= 3 * aim.cost);
  const low = Math.min(Math.floor(Math.min(target, ...rows.map((row) => row.fill_rate)) * 20) / 20, 0.95);
  const high = ceiling(rows.map((row) => row.cost));
  const x = (rate) => left + ((rate - low) / (1 - low)) * (width - left - right);
  const y = (cost) => top + (1 - cost / high) * (height - top - bottom);
  const text = (at, anchor, words) => make("text", { ...at, "text-anchor": anchor }, words);
  const upright = (rate, kind) =>
    make("line", { class: kind, x1: x(rate), x2: x(rate), y1: top, y2: y(0) });

  const costs = [0, 1, 2, 3, 4].map((n) => (high * n) / 4).flatMap((cost) => [
    make("line", { class: "grid", x1: left, x2: width - right, y1: y(cost), y2: y(cost) }),
    text({ x: left - 6, y: y(cost) + 4 }, "end", count(cost)),
  ]);
  const rates = Array.from({ length: Math.round((1 - low) * 20) + 1 }, (_, n) => low + n / 20).flatMap((rate) =>
    [upright(rate, "grid"), text({ x: x(rate), y: y(0) + 15 }, "middle", `${whole(rate * 100)}%`)]);
  const names = [
    text({ x: left - 6, y: top - 12 }, "end", "Cost"),
    text({ x: (left + width - right) / 2, y: height - 4 }, "middle", "Fill rate"),
    upright(target, "safety"), text({ x: x(target), y: top - 6 }, "middle", `target of ${share(target)}`),
  ];
  const line = rows.map((row, n) => `${n ? "L" : "M"}${x(row.fill_rate)} ${y(row.cost)}`).join("");
  const place = (row) => [x(row.fill_rate), y(row.cost)], labelled = [aim];
  const hasRoom = (row) => labelled.every((other) =>
    Math.hypot(...place(row).map((value, n) => value - place(other)[n])) > 32);
  for (const row of rows) if (hasRoom(row)) labelled.push(row);
  const points = rows.map((row) => {
    const [cx, cy] = place(row), isChosen = row.safety_cover === recommended;
    const tip = `Cover ${row.safety_cover}: ${share(row.fill_rate)} for ${money(row.cost)}`;
    return make("circle", { class: isChosen ? "order" : "stock", cx, cy, r: isChosen ? 6 : 3.5 }, make("title", {}, tip));
  });
  const labels = labelled.map((row) =>
    text({ x: x(row.fill_rate) - 6, y: y(row.cost) - 7 }, "end", count(row.safety_cover)));
  const picture = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Cost against fill rate" };
  byId("chart").replaceChildren(
    make("svg", picture, costs, rates, names, make("path", { class: "ratio", d: line }), points, labels));
}

function showTable(id, columns, rows, rowClass) {
  const filled = columns.filter((column) => rows.some((row) => valueIn(row, column) !== null));
  byId(`${id}-section`).hidden = !rows.length;
  table(id, filled, rows, "", rowClass);
  offerCsv(id, filled, rows);
}

const FIGURES = [
  ["Cover", "safety_cover", count], ["Fill rate", "fill_rate", share],
  ["Average stock", (row) => row.average_stock && Math.round(row.average_stock * 10) / 10, count, "minor"],
  ["Its value", "stock_value", money, "minor"], ["Orders", "orders", count, "minor"], ["Cost", "cost", money],
];

document.title = `lotstream: ${data.title}`;
byId("title").textContent = data.title;
byId("verdict").textContent = data.sentences[0];
byId("basis").replaceChildren(...data.sentences.slice(1).map((sentence) => make("p", {}, sentence)));
byId("warnings").replaceChildren(...data.result.warnings.map((words) =>
  make("li", {}, words[0].toUpperCase() + words.slice(1))));
showTable("covers", [...FIGURES, ["Cost per point", "cost_per_point", money]], curve,
  (row) => (row.safety_cover === recommended ? "chosen" : ""));
showTable("groups", [["Group", "group"], ["Items", "items", count],
  ["Tuned", (row) => (row.tuned ? "yes" : "no"), String, "minor"], ...FIGURES], groups);
byId("curve-section").hidden = !curve.length;
if (curve.length) {
  curveChart();
  addEventListener("resize", curveChart);
}
