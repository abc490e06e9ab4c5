"use strict";
// Names come from outside, so they enter the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const ROWS = 100;
const byId = (id) => document.getElementById(id);
const format = (least, most) => {
  const options = { minimumFractionDigits: least, maximumFractionDigits: most };
  return new Intl.NumberFormat("en", options).format;
};
const count = format(0, 6), money = format(2, 2), ratio = format(4, 4);
const share = (rate) => `${format(1, 2)(Math.floor(rate * 1e4 + 1e-6) / 100)}%`;
const loss = (item) => item.online_cost - item.optimal_cost;
const items = data.items.sort((a, b) => loss(b) - loss(a));
const named = new Map(items.map((item) => [item.item, item]));
let chosen = null;

function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "line", "path", "circle", "text", "title"].includes(tag);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

function itemLink(name) {
  const button = make("button", { type: "button" }, name);
  button.addEventListener("click", () => choose(name));
  return button;
}

// A column is [heading, field or function, format]. Numbers are set to the right.
function table(id, columns, rows, empty, isChosen = () => false) {
  const kind = (show) => ({ class: [count, money, ratio, share].includes(show) ? "number" : "" });
  const cell = (row, [, field, show = String]) => {
    const value = typeof field === "function" ? field(row) : row[field];
    return make("td", kind(show), value === null ? "" : show(value));
  };
  const head = make("tr", {}, columns.map(([heading, , show]) => make("th", kind(show), heading)));
  const body = rows.map((row) =>
    make("tr", { class: isChosen(row) ? "chosen" : "" }, columns.map((column) => cell(row, column))));
  byId(id).replaceChildren(rows.length
    ? make("table", {}, make("thead", {}, head), make("tbody", {}, body))
    : make("p", {}, empty));
}

function chart(heading, span, [low, high], draw) {
  const width = 660, height = 140, left = 56, right = 12, top = 10, bottom = 20;
  const x = (t) => left + ((t - span[0] + 0.5) / (span[1] - span[0] + 1)) * (width - left - right);
  const y = (value) => top + ((high - value) / (high - low)) * (height - top - bottom);
  const rule = (value, kind) =>
    make("line", { class: kind, x1: left, x2: width - right, y1: y(value), y2: y(value) });
  const text = (at, anchor, words) => make("text", { ...at, "text-anchor": anchor }, String(words));
  const axes = [low, (low + high) / 2, high].flatMap((value) =>
    [rule(value, "grid"), text({ x: left - 6, y: y(value) + 4 }, "end", count(value))]);
  const ends = [
    text({ x: left, y: height - 4 }, "start", data.labels[span[0]]),
    text({ x: width - right, y: height - 4 }, "end", data.labels[span[1]]),
  ];
  const title = make("h3", {}, heading);
  const picture = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title.textContent };
  return [title, make("svg", picture, axes, ends, draw(x, y, rule))];
}

// The next round number at or above the largest value.
function ceiling(values) {
  const most = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const step = 10 ** Math.floor(Math.log10(most)) / 5;
  return Math.ceil(most / step) * step;
}

function steps(points, x, y, end) {
  return points.map(([t, value], i) => `${i ? "H" : "M"}${x(t)}${i ? "V" : " "}${y(value)}`).join("")
    + `H${x(end)}`;
}

function charts(item) {
  if (!item.demand.length) return [make("p", {}, "No net demand so far.")];
  const stock = item.stock;
  const span = [stock[0][0], stock.at(-1)[0]];
  const bar = Math.max(1, Math.min(14, 420 / (span[1] - span[0] + 1)));
  const tip = (t, words) => make("title", {}, `${data.labels[t]}: ${words}`);
  const values = (points) => points.map(([, value]) => value);
  const key = [
    make("span", { class: "key-demand" }, "Demand"), " and ",
    make("span", { class: "key-order" }, "orders"),
  ];
  return [
    ...chart(key, span, [0, ceiling(values([...item.lots, ...item.demand]))], (x, y) => [
      ...item.lots.flatMap(([t, units, reason]) => [
        make("line", { class: "order", x1: x(t), x2: x(t), y1: y(0), y2: y(units) }),
        make("circle", { class: "order", cx: x(t), cy: y(units), r: 3.5 },
          tip(t, `order of ${count(units)} (${reason})`)),
      ]),
      ...item.demand.map(([t, units]) => make("line",
        { class: "demand", "stroke-width": bar, x1: x(t), x2: x(t), y1: y(0), y2: y(units) },
        tip(t, `demand of ${count(units)}`))),
    ]),
    ...chart(item.rules.includes("dispatch") ? "Units waiting" : "Stock", span,
      [Math.min(0, ...values(stock)), ceiling(values(stock))], (x, y) =>
        [make("path", { class: "stock", d: steps([[span[0], 0], ...stock], x, y, span[1]) })]),
    ...!item.ratios.length ? [] : chart("Cost over optimal cost, against the bound of 2", span,
      [1, Math.max(2, ceiling(values(item.ratios)))], (x, y, rule) =>
        [rule(2, "bound"), make("path", { class: "ratio", d: steps(item.ratios, x, y, span[1]) })]),
  ];
}

function choose(name) {
  const item = named.get(name);
  if (!item) {
    if (data.live) location.search = new URLSearchParams({ item: name });
    return;
  }
  chosen = item;
  byId("item-name").textContent = item.item;
  byId("item-facts").textContent = `${item.rules.join(", ")}: ${count(item.orders)} `
    + `${item.orders === 1 ? "order" : "orders"} for `
    + `${money(item.online_cost)} against ${money(item.optimal_cost)}, a ratio of `
    + `${ratio(item.ratio)}${item.guaranteed ? "" : " (not guaranteed)"}. `
    + `${count(item.late_units)} of ${count(item.units)} units late.`;
  byId("charts").replaceChildren(...charts(item));
  listItems();
}

function matches() {
  const query = byId("search").value.toLowerCase();
  return items.filter((item) => item.item.toLowerCase().includes(query));
}

function listItems() {
  const found = matches();
  table("items", [
    ["Item", "item", itemLink], ["Orders", "orders", count], ["Cost", "online_cost", money],
    ["Loss", loss, money], ["Ratio", "ratio", ratio], ["Fill rate", "fill_rate", share],
  ], found.slice(0, ROWS), "No such item here.", (item) => item === chosen);
  byId("items-note").textContent =
    `${count(Math.min(ROWS, found.length))} of ${count(found.length)} items. Loss is cost above `
    + `the optimum.${data.live ? " Press Enter to fetch any item by its full name." : ""}`;
}

function showTotals() {
  const summary = data.summary;
  document.title = `lotstream: ${data.title}`;
  byId("title").textContent = data.title;
  byId("subtitle").textContent = `Calendar: ${data.calendar}. `
    + (summary.guaranteed ? "The ratio of every item is guaranteed to be at most 2."
      : "The bound of 2 is not guaranteed for every item.")
    + (data.advice ? ` Note: ${data.advice}.` : "")
    + (data.live ? " Totals may trail by one audit; reload for the latest." : "");
  byId("totals").replaceChildren(...[
    ["Items", count(summary.items)], ["Orders", count(summary.orders)],
    ["Cost", money(summary.online_cost)], ["Optimal cost", money(summary.optimal_cost)],
    ["Ratio", ratio(summary.ratio)], ["Worst ratio", ratio(summary.worst_ratio ?? 1)],
    ["Units", count(summary.units)], ["Units late", count(summary.late_units)],
    ["Fill rate", share(summary.fill_rate)],
    ...(summary.deadline_closes ? [["Deadline closes", count(summary.deadline_closes)]] : []),
  ].map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))));
}

function showRules() {
  const used = new Set(items.flatMap((item) => item.rules));
  byId("rules-section").hidden = !data.rules.length;
  byId("rules-note").textContent = (data.live
    ? "Each rule on the demand of mode order as it was booked, sorted by period"
    : "Each row is a replay under that rule")
    + (items.length < data.summary.items
      ? `, for the ${count(items.length)} items on this page only: those that the rule in use serves worst.`
      : ".");
  table("rules", [
    ["Rule", "rule"], ["Orders", "orders", count], ["Set-up cost", "setup_cost", money],
    ["Holding cost", "holding_cost", money], ["Cost", "cost", money], ["Ratio", "ratio", ratio],
    ["Units late", "late_units", count], ["Fill rate", "fill_rate", share],
    ["Worst item", "worst_item", itemLink], ["Its ratio", "worst_ratio", ratio],
  ], data.rules, "", (row) => used.has(row.rule));
}

function showLive({ open, limit, rejections }) {
  for (const section of document.querySelectorAll(".live")) section.hidden = false;
  byId("open-note").textContent = "Headroom is how many more units the order can take at most; "
    + "later periods may lower it. It is empty while nothing limits it, and under other rules than H*."
    + `${open.length === limit ? ` The first ${limit} by name.` : ""}`;
  table("open", [
    ["Item", "item", itemLink], ["Order", "order_id"], ["Period", "period"],
    ["Release by", "release_by"], ["Quantity so far", "quantity", count],
    ["Headroom", "headroom", count],
  ], open, "No order is open.");
  table("rejections", [
    ["Time", "time", (seconds) => new Date(seconds * 1000).toLocaleString()], ["Topic", "topic"],
    ["Reason", "reason"], ["Message", "message"], ["Payload", "payload"],
  ], rejections, "None since the daemon started.");
}

byId("search").addEventListener("input", listItems);
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = byId("search").value;
  choose(named.has(typed) || data.live ? typed : matches()[0]?.item);
});
showTotals();
showRules();
if (data.live) showLive(data.live);
const asked = data.live?.asked;
if (asked && !named.has(asked)) byId("item-name").textContent = `No item is named ${asked}`;
else if (items.length) choose(asked ?? items[0].item);
listItems();
