// Items, costs and rules, and putting the page together.
const ROWS = 100;
const loss = (item) => Math.round((item.online_cost - item.optimal_cost) * 1e6) / 1e6;
const items = data.items.sort((a, b) => loss(b) - loss(a));
const named = new Map(items.map((item) => [item.item, item]));
const ITEM_COLUMNS = [
  ["Item", "item", itemLink], ["Orders", "orders", count, "minor"],
  ["Cost", "online_cost", money, "minor"], ["Loss", loss, money], ["Ratio", "ratio", ratio],
  ["Fill rate", "fill_rate", share],
];
let chosen = null, found = items;

function itemLink(name, words = name) {
  return button(words, () => {
    choose(name);
    byId("detail").scrollIntoView({ block: "nearest" });
  });
}

function choose(name) {
  const item = named.get(name);
  if (!item) {
    if (data.live) location.href = `?${new URLSearchParams({ item: name })}#detail`;
    return;
  }
  chosen = item;
  byId("item-name").textContent = item.item;
  byId("item-facts").textContent = `${item.rules.join(", ")}: ${count(item.orders)} `
    + `${item.orders === 1 ? "order" : "orders"} for `
    + `${money(item.online_cost)} against ${money(item.optimal_cost)}, `
    + `${item.ratio === null ? "so no ratio" : `a ratio of ${ratio(item.ratio)}`}${item.guaranteed ? "" : " (not guaranteed)"}. `
    + `${count(item.late_units)} of ${count(item.units)} units late. ${item.safety_stock_reason ?? ""}`.trim();
  byId("charts").replaceChildren(...charts(item));
  listItems();
}

// The live page holds only some items, so the daemon searches them all.
async function search() {
  const typed = byId("search").value;
  let rows = items.filter((item) => item.item.toLowerCase().includes(typed.toLowerCase()));
  if (data.live && typed) {
    await new Promise((resolve) => setTimeout(resolve, 150));
    if (typed !== byId("search").value) return;
    rows = await (await fetch(`search?${new URLSearchParams({ q: typed })}`)).json();
  }
  if (typed !== byId("search").value) return;
  found = rows;
  listItems();
}

function listItems() {
  table("items", ITEM_COLUMNS, found.slice(0, ROWS), "No item has that in its name.",
    (item) => (item.item === chosen?.item ? "chosen" : ""));
  const order = data.live && byId("search").value ? "by name" : "by loss, their cost above the optimum";
  byId("items-note").textContent = `${count(Math.min(ROWS, found.length))} of `
    + `${count(Math.max(data.summary.items, items.length))} items, ${order}.`;
}

function showTotals() {
  const summary = data.summary;
  const withRecent = (show, name) => [show(summary[name]), ...`recent_${name}` in summary
    ? [make("small", {}, `${show(summary[`recent_${name}`])} in the last 90 days`)] : []];
  byId("subtitle").textContent = `Calendar: ${data.calendar}. `
    + (summary.guaranteed ? "The ratio of every item is guaranteed to be at most 2."
      : "The bound of 2 is not guaranteed for every item.")
    + (data.advice ? ` Note: ${data.advice}.` : "")
    + (data.live ? " Totals may trail by one audit." : data.work ? " These figures project the open lines." : "");
  tiles("totals", [
    ["Items", count(summary.items)], ["Orders", count(summary.orders)],
    ["Cost", money(summary.online_cost)], ["Optimal cost", money(summary.optimal_cost)],
    ["Ratio", withRecent(ratio, "ratio")], ["Worst ratio", ratio(summary.worst_ratio)],
    ["Units", count(summary.units)], ["Units late", count(summary.late_units)],
    ["Fill rate", withRecent(share, "fill_rate")],
    ...(summary.purchase_orders ? [["Purchase orders", count(summary.purchase_orders)], ["Cost of purchase orders", money(summary.supplier_cost)]] : []),
    ...(summary.deadline_closes ? [["Deadline closes", count(summary.deadline_closes)]] : []),
  ]);
}

function showRules() {
  const used = new Set(items.flatMap((item) => item.rules));
  byId("rules-section").hidden = !data.rules.length;
  byId("rules-note").textContent = (data.live
    ? "Each rule on the demand of mode order as it was booked, sorted by period"
    : data.rules[0]?.rule === "lower_bound"
      ? "No plan costs less than the lower bound. Each other row is a replay, with the cost of its purchase orders"
      : "Each row is a replay under that rule")
    + (items.length < data.summary.items
      ? `, for the ${count(items.length)} items on this page only: those that the rule in use serves worst.`
      : ".");
  const columns = [
    ["Rule", "rule"], ["Orders", "orders", count, "minor"],
    ..."purchase_orders" in (data.rules[0] ?? {})
      ? [["Purchase orders", "purchase_orders", count, "minor"], ["Their cost", "supplier_cost", money, "minor"]] : [],
    ["Set-up cost", "setup_cost", money, "minor"],
    ["Holding cost", "holding_cost", money, "minor"], ["Cost", "cost", money], ["Ratio", "ratio", ratio],
    ["Units late", "late_units", count, "minor"], ["Fill rate", "fill_rate", share],
    ["Worst item", "worst_item", itemLink, "minor"], ["Its ratio", "worst_ratio", ratio, "minor"],
  ];
  table("rules", columns, data.rules, "", (row) => (used.has(row.rule) ? "chosen" : ""));
  offerCsv("rules", columns, data.rules);
}

function showClosed({ closed, closed_is_cut }) {
  const columns = [["Release by", "release_by", day, "date"], ITEM, ["Quantity", "quantity", count], ARRIVES];
  table("closed", columns, closed, "Nothing has been ordered yet.", (row) => (row.past_release ? "alarm" : ""));
  byId("closed-cut").hidden = !closed_is_cut;
}

function showRejections(rejections) {
  const columns = [
    ["Time", (row) => new Date(row.time * 1000).toLocaleString(), String, "minor"],
    ["Topic", "topic", String, "minor"], ["Reason", "reason"], ["Message", "message"],
    ["Payload", "payload", String, "minor"],
  ];
  table("rejections", columns, rejections, "None since the daemon started.");
  offerCsv("rejections", columns, rejections);
}

byId("search").addEventListener("input", search);
byId("find").addEventListener("submit", async (event) => {
  event.preventDefault();
  await search();
  const item = found.find((row) => row.item === byId("search").value) ?? found[0];
  if (item) choose(item.item);
});
addEventListener("resize", () => chosen && byId("charts").replaceChildren(...charts(chosen)));

document.title = `lotstream: ${data.title}`;
byId("title").textContent = data.title;
for (const part of document.querySelectorAll(".work")) part.hidden = !data.work;
for (const part of document.querySelectorAll(".live")) part.hidden = !data.live;
document.body.classList.toggle("has-worklist", Boolean(data.work));
if (data.work) showWorklist();
else byId("all-items").before(byId("costs"));  // a replay's report is read for its costs
if (data.live) {
  showClosed(data.live);
  showRejections(data.live.rejections);
} else {
  offerCsv("items", ITEM_COLUMNS, items);
}
showTotals();
showRules();
const asked = data.live?.asked, urgent = data.work && (data.work.late[0] ?? data.work.rows[0]);
if (asked && !named.has(asked)) byId("item-name").textContent = `No item is named ${asked}`;
else if (items.length) choose(asked ?? (named.get(urgent?.item) ?? items[0]).item);
listItems();
