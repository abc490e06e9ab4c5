// Charts over time. Across, all is in per cent, so that a chart fits any width without a redraw.
import { day } from "./calendar.js";
import { make } from "./dom.js";
import { ceiling } from "./scale.js";
import { count } from "./text.js";

const CHART_HEIGHT = 140;

/** Draws on a chart of the periods from `first` through `last`, and values from `low` to `high`. */
export class Chart {
  constructor([first, last], [low, high]) {
    Object.assign(this, { first, last, low, high });
  }

  /** Return where a period begins. */
  x(period) {
    return (100 * (period - this.first)) / (this.last + 1 - this.first);
  }

  y(value) {
    return (CHART_HEIGHT * (this.high - value)) / (this.high - this.low);
  }

  /** Draw a line that holds each point's value until the next, and the last `through` a period. */
  steps(kind, points, through = this.last) {
    const start = `M${this.x(points[0][0])} ${this.y(points[0][1])}`;
    return this.#stretched(kind, start + this.#along(points, through));
  }

  /** Do as `steps` does, and fill the room between the line and 0. */
  area(kind, points) {
    const zero = this.y(0);
    return this.#stretched(
      kind,
      `M${this.x(points[0][0])} ${zero}${this.#along(points, this.last)}V${zero}`,
    );
  }

  level(kind, value) {
    const y = this.y(value);
    return make("line", { class: kind, x1: 0, x2: "100%", y1: y, y2: y });
  }

  upright(kind, period, [from, to] = [this.low, this.high], tip = undefined) {
    const x = `${this.x(period)}%`;
    const ends = { x1: x, x2: x, y1: this.y(from), y2: this.y(to) };
    return make("line", { class: kind, ...ends }, tip && make("title", {}, tip));
  }

  dot(kind, period, value, tip) {
    const place = { cx: `${this.x(period)}%`, cy: this.y(value), r: 4 };
    return make("circle", { class: kind, ...place }, make("title", {}, tip));
  }

  /** Draw a line at a period, with a few words above it. */
  mark(kind, period, words) {
    const x = this.x(period);
    const anchor = { x: `${x}%`, y: -6, "text-anchor": x > 50 ? "end" : "start" };
    return make("g", { class: kind }, this.upright(undefined, period), make("text", anchor, words));
  }

  /** Return the chart with its axes. The `legend` has the kind and the name of what is `drawn`. */
  figure(title, legend, drawn) {
    const text = (kind, x, y, words) => make("text", { class: kind, x, y }, words);
    const grid = [this.low, this.low < 0 ? 0 : (this.low + this.high) / 2, this.high].map(
      (value) => [this.level("grid", value), text("value", -6, this.y(value) + 4, count(value))],
    );
    const below = CHART_HEIGHT + 4;
    const ends = [
      text("first", 0, below, day(this.first)),
      text("last", "100%", below, day(this.last)),
    ];
    const picture = { height: CHART_HEIGHT, role: "img", "aria-label": title };
    const keys = legend
      .filter(Boolean)
      .map(([kind, name]) => make("span", { class: `key key-${kind}` }, name));
    return make(
      "figure",
      { class: "chart" },
      make("figcaption", {}, make("strong", {}, title), keys),
      make("svg", picture, grid, ends, drawn),
    );
  }

  #along(points, through) {
    const steps = points.map(([period, value]) => `H${this.x(period)}V${this.y(value)}`);
    return `${steps.join("")}H${this.x(through + 1)}`;
  }

  #stretched(kind, d) {
    const frame = { viewBox: `0 0 100 ${CHART_HEIGHT}`, preserveAspectRatio: "none" };
    return make("svg", frame, make("path", { class: kind, d }));
  }
}

/** Return a chart that has room for these levels of stock, with the stock itself drawn on it. */
export function stockChart(span, points, safetyStock, otherLevels = []) {
  const levels = [...points.map(([, level]) => level), ...otherLevels];
  const high = ceiling([...levels, safetyStock]);
  const owed = levels.filter((level) => level < 0).map((level) => -level);
  const chart = new Chart(span, [owed.length ? -ceiling([...owed, high / 5]) : 0, high]);
  const clamped = (clamp) => points.map(([period, level]) => [period, clamp(level, 0)]);
  const isShort = points.some(([, level]) => level < 0);
  return {
    chart,
    legend: [
      ["stock", "stock"],
      isShort && ["short", "units short"],
      safetyStock && ["safety", `safety stock of ${count(safetyStock)}`],
    ],
    drawn: [
      chart.area("stock", clamped(Math.max)),
      isShort && chart.area("short", clamped(Math.min)),
      safetyStock > 0 && chart.level("safety", safetyStock),
    ],
  };
}
