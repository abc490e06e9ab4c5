// An item's charts. Periods are the calendar's numbers, and `data.labels` names them.
function chart(heading, span, [low, high], draw, room = byId("charts").clientWidth) {
  const width = Math.max(room, 280), height = 150;
  const left = 52, right = 10, top = 14, bottom = 20;
  const x = (t) => left + ((t - span[0] + 0.5) / (span[1] - span[0] + 1)) * (width - left - right);
  const y = (value) => top + ((high - value) / (high - low)) * (height - top - bottom);
  const rule = (value, kind) =>
    make("line", { class: kind, x1: left, x2: width - right, y1: y(value), y2: y(value) });
  const text = (at, anchor, words) => make("text", { ...at, "text-anchor": anchor }, String(words));
  const axes = [low, low < 0 ? 0 : (low + high) / 2, high].flatMap((value) =>
    [rule(value, "grid"), text({ x: left - 6, y: y(value) + 4 }, "end", count(value))]);
  const ends = [
    text({ x: left, y: height - 4 }, "start", day(data.labels[span[0]])),
    text({ x: width - right, y: height - 4 }, "end", day(data.labels[span[1]])),
  ];
  const now = data.work?.today;
  const present = now >= span[0] && now <= span[1] && now !== null ? [
    make("line", { class: "today", x1: x(now), x2: x(now), y1: top - 2, y2: height - bottom }),
    text({ x: x(now), y: top - 5 }, "middle", "today"),
  ] : [];
  const title = make("h3", {}, heading);
  const picture = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title.textContent };
  return [title, make("svg", picture, axes, ends, draw(x, y, rule), present)];
}

function steps(points, x, y, end) {
  return points.map(([t, value], i) => `${i ? "H" : "M"}${x(t)}${i ? "V" : " "}${y(value)}`).join("")
    + `H${x(end)}`;
}

const values = (points) => points.map(([, value]) => value);
const key = (kind, words) => make("span", { class: `key-${kind}` }, words);

// Each period that the forecast reaches, with its even share of what is left of its bucket.
const forecastByPeriod = (item) => (item.forecast ?? []).flatMap(([first, last, units]) =>
  Array.from({ length: last - first + 1 }, (_, n) => [first + n, units / (last - first + 1)]));

// The stock once the forecast has been sold too. `item.stock` has only what is booked.
function stockAfterForecast(item) {
  const booked = new Map(item.stock), expected = new Map(forecastByPeriod(item));
  let stock = item.opening, sold = 0;
  return [...new Set([...booked.keys(), ...expected.keys()])].sort((a, b) => a - b).map((t) => {
    stock = booked.get(t) ?? stock;
    sold += expected.get(t) ?? 0;
    return [t, stock - Math.round(sold)];
  });
}

function stockChart(item, span, width) {
  const levels = [[span[0] - 0.5, item.opening], ...stockAfterForecast(item)], safety = item.safety_stock;
  const owed = values(levels).map((value) => -value), short = owed.some((value) => value > 0);
  const high = ceiling([...values(levels), safety ?? 0]);
  const name = item.rules.includes("dispatch") ? "Units waiting"
    : data.work && safety !== null ? `Projected stock, with the ${item.forecast ? "forecast and the " : ""}planned orders`
    : "Stock";
  const heading = [key("demand", name), short ? [", ", key("short", "units short")] : [],
    safety ? [", ", key("safety", `safety stock of ${count(safety)}`)] : []].flat();
  const low = short ? -ceiling([...owed, high / 6]) : 0;
  return chart(heading, span, [low, high], (x, y, rule) => {
    const area = (kind, clamp) => {
      const points = [[levels[0][0], 0], ...levels.map(([t, value]) => [t, clamp(value, 0)])];
      return make("path", { class: kind, d: `${steps(points, x, y, span[1] + 0.5)}V${y(0)}` });
    };
    return [area("stock", Math.max), ...short ? [area("short", Math.min)] : [],
      ...safety ? [rule(safety, "safety")] : []];
  }, width);
}

// A row of the worklist has no `lots`, since its stock chart shows the orders.
function demandChart(item, span, width = byId("charts").clientWidth) {
  const bar = Math.max(1, Math.min(12, width / 2 / (span[1] - span[0] + 1))), lots = item.lots ?? [];
  const tip = (t, words) => make("title", {}, `${day(data.labels[t])}: ${words}`);
  const heading = [key("demand", item.forecast ? "Booked sales" : "Demand"),
    item.forecast ? [item.lots ? ", " : " and ", key("forecast", "what is left of the forecast")] : [],
    item.lots ? [" and ", key("order", "orders")] : []].flat();
  const high = ceiling(values([...lots, ...item.demand, ...forecastByPeriod(item)]));
  return chart(heading, span, [0, high], (x, y) => [
    ...(item.forecast ?? []).map(([first, last, units]) => make("path",
      { class: "forecast", d: `M${x(first - 0.5)} ${y(0)}V${y(units / (last - first + 1))}H${x(last + 0.5)}V${y(0)}` },
      tip(first, `forecast of ${count(units)} through ${day(data.labels[last])}`))),
    ...lots.flatMap(([t, units, reason]) => [
      make("line", { class: "order", x1: x(t), x2: x(t), y1: y(0), y2: y(units) }),
      make("circle", { class: "order", cx: x(t), cy: y(units), r: 3.5 },
        tip(t, `order of ${count(units)} (${reason})`)),
    ]),
    ...item.demand.map(([t, units]) => make("line",
      { class: "demand", "stroke-width": bar, x1: x(t), x2: x(t), y1: y(0), y2: y(units) },
      tip(t, `demand of ${count(units)}`))),
  ], width);
}

function ratioChart(item, span) {
  const range = [1, Math.max(2, ceiling(values(item.ratios)))];
  return chart("Cost over optimal cost, against the bound of 2", span, range, (x, y, rule) =>
    [rule(2, "bound"), make("path", { class: "ratio", d: steps(item.ratios, x, y, span[1]) })]);
}

// The periods of an item's charts. Projected stock is drawn from today.
function spanOf(item) {
  const ends = [item.stock[0]?.[0], item.stock.at(-1)?.[0], item.forecast?.[0][0], item.forecast?.at(-1)[1]]
    .filter((t) => t !== undefined);
  const [first, last] = [Math.min(...ends), Math.max(...ends)], now = data.work?.today ?? null;
  return item.safety_stock === null || now === null ? [first, last] : [Math.min(first, now), Math.max(last, now)];
}

function charts(item) {
  if (!item.stock.length && !item.forecast) return [make("p", {}, "No net demand so far.")];
  const span = spanOf(item);
  return [
    ...stockChart(item, span), ...demandChart(item, span),
    ...item.ratios.length ? ratioChart(item, span) : [],
  ];
}
