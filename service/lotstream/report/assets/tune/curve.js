// The chart of `tune`: cost against fill rate, with a point for each safety cover.
import { make } from "../common/dom.js";
import { ceiling } from "../common/scale.js";
import { count, money, share, whole } from "../common/text.js";

const MARGIN = { left: 72, right: 24, top: 22, bottom: 36 };
const HEIGHT = 340;
const ROOM_FOR_A_LABEL = 32;

const svgText = (x, y, anchor, words) => make("text", { x, y, "text-anchor": anchor }, words);

export function curveChart({ curve, safety_cover: recommended, target_fill_rate: target }, width) {
  // Covers far from the target would squeeze the part that matters into a corner.
  const aim = curve.find((row) => row.safety_cover === recommended) ?? curve.at(-1);
  const floor = Math.min(aim.fill_rate, target) - 0.2;
  const rows = curve.filter((row) => row.fill_rate >= floor && row.cost <= 3 * aim.cost);
  const lowest = Math.min(target, ...rows.map((row) => row.fill_rate));
  const low = Math.min(Math.floor(lowest * 20) / 20, 0.95);
  const high = ceiling(rows.map((row) => row.cost));
  const x = (rate) =>
    MARGIN.left + ((rate - low) / (1 - low)) * (width - MARGIN.left - MARGIN.right);
  const y = (cost) => MARGIN.top + (1 - cost / high) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const place = (row) => [x(row.fill_rate), y(row.cost)];

  const line = rows.map((row, n) => `${n ? "L" : "M"}${place(row).join(" ")}`).join("");
  const points = rows.map((row) => {
    const [cx, cy] = place(row);
    const look =
      row.safety_cover === recommended ? { class: "order", r: 6 } : { class: "stock", r: 3.5 };
    const tip = `Cover ${row.safety_cover}: ${share(row.fill_rate)} for ${money(row.cost)}`;
    return make("circle", { ...look, cx, cy }, make("title", {}, tip));
  });
  const labels = withRoomForLabels(rows, aim, place).map((row) =>
    svgText(x(row.fill_rate) - 6, y(row.cost) - 7, "end", count(row.safety_cover)),
  );
  const picture = {
    viewBox: `0 0 ${width} ${HEIGHT}`,
    role: "img",
    "aria-label": "Cost against fill rate",
  };
  const path = make("path", { class: "ratio", d: line });
  return make("svg", picture, axes({ x, y, low, high }, target), path, points, labels);
}

function axes({ x, y, low, high }, target) {
  const upright = (rate, kind) =>
    make("line", { class: kind, x1: x(rate), x2: x(rate), y1: y(high), y2: y(0) });
  const costs = [0, 1, 2, 3, 4].map((n) => (high * n) / 4);
  const rates = Array.from({ length: Math.round((1 - low) * 20) + 1 }, (_, n) => low + n / 20);
  return [
    costs.map((cost) => [
      make("line", { class: "grid", x1: x(low), x2: x(1), y1: y(cost), y2: y(cost) }),
      svgText(x(low) - 6, y(cost) + 4, "end", count(cost)),
    ]),
    rates.map((rate) => [
      upright(rate, "grid"),
      svgText(x(rate), y(0) + 15, "middle", `${whole(rate * 100)}%`),
    ]),
    svgText(x(low) - 6, y(high) - 12, "end", "Cost"),
    svgText(x((low + 1) / 2), HEIGHT - 4, "middle", "Fill rate"),
    upright(target, "safety"),
    svgText(x(target), y(high) - 6, "middle", `target of ${share(target)}`),
  ];
}

/** Return the row that is aimed at, and those whose labels would not run into another's. */
function withRoomForLabels(rows, aim, place) {
  const labelled = [aim];
  for (const row of rows) {
    const [x, y] = place(row);
    const isApart = ([otherX, otherY]) => Math.hypot(x - otherX, y - otherY) > ROOM_FOR_A_LABEL;
    if (labelled.map(place).every(isApart)) labelled.push(row);
  }
  return labelled;
}
