// The items by what they cost above their optimum, and the one that is chosen.
import { headingWithCsv } from "../common/csv.js";
import { data } from "../common/data.js";
import { button, byId, fill, make, paragraph } from "../common/dom.js";
import { column, numberColumn, table } from "../common/table.js";
import { count, money, plural, ratio, sentences, share } from "../common/text.js";
import { itemCharts } from "./charts.js";

const ITEMS_SHOWN = 100;
const lossOf = (item) => Math.round((item.online_cost - item.optimal_cost) * 1e6) / 1e6;
const items = data.items.toSorted((a, b) => lossOf(b) - lossOf(a));
const itemsByName = new Map(items.map((item) => [item.item, item]));
const ITEM_COLUMNS = [
  column("Item", "item", (name) => button(name, () => openItem(name)), "block"),
  numberColumn("Orders", "orders", count),
  numberColumn("Cost", "online_cost", money),
  numberColumn("Loss", lossOf, money),
  numberColumn("Ratio", "ratio", ratio),
  numberColumn("Fill rate", "fill_rate", share),
];

/** Show an item's figures and charts. They are those of a `rule`'s replay, if one is named. */
function showItem(item, rule) {
  const costs = `${money(item.online_cost)} against ${money(item.optimal_cost)}`;
  const verdict = item.ratio === null ? "so no ratio" : `a ratio of ${ratio(item.ratio)}`;
  const doubt = item.guaranteed ? "" : " (not guaranteed)";
  const words = sentences(
    `${item.rules.join(", ")}: ${plural(item.orders, "order")} for ${costs}, ${verdict}${doubt}.`,
    `${count(item.late_units)} of ${count(item.units)} units late.`,
    item.why_safety_stock,
  );
  fill(byId("item-name"), item.item, rule && ` under ${rule}`);
  fill(byId("item-facts"), words);
  fill(byId("charts"), itemCharts(item));
}

export function goToItem(item, rule) {
  showItem(item, rule);
  byId("item-name").focus();
}

/** A daemon's page holds only some items, and gets another by loading again. */
function openItem(name) {
  if (itemsByName.has(name)) goToItem(itemsByName.get(name));
  else location.search = new URLSearchParams({ item: name });
}

async function itemsWith(words) {
  if (!(data.live && words)) {
    return items.filter((item) => item.item.toLowerCase().includes(words.toLowerCase()));
  }
  await new Promise((resolve) => setTimeout(resolve, 150)); // more may be typed
  if (words !== byId("search").value) return [];
  return (await fetch(`search?${new URLSearchParams({ q: words })}`)).json();
}

/** List the items that have what is typed in their names, and return them. */
async function listItems() {
  const words = byId("search").value;
  const found = await itemsWith(words).catch(() => null);
  if (words !== byId("search").value) return [];
  const shown = found?.slice(0, ITEMS_SHOWN) ?? [];
  const none = found ? "No item has that in its name." : "The daemon does not answer.";
  const order = data.live && words ? "by name" : "by loss, their cost above the optimum";
  const total = Math.max(data.summary.items, items.length);
  fill(byId("items"), shown.length ? table(ITEM_COLUMNS, shown) : paragraph(none));
  fill(byId("items-note"), `${count(shown.length)} of ${count(total)} items, ${order}.`);
  return shown;
}

/** Return the heading of one of a daemon's lists, with a link to all of it. */
export function headingWithLink(title, file) {
  const link = make(
    "a",
    { href: file, download: file, class: "control", "aria-label": `CSV of ${title}` },
    "CSV",
  );
  return make("div", { class: "heading" }, make("h2", {}, title), link);
}

export function showItems() {
  const heading = data.live
    ? headingWithLink("Items", "items.csv")
    : headingWithCsv("Items", "items", ITEM_COLUMNS, items);
  fill(byId("items-heading"), heading);
  byId("search").addEventListener("input", listItems);
  byId("find").addEventListener("submit", async (event) => {
    event.preventDefault();
    const found = await listItems();
    const item = found.find((one) => one.item === byId("search").value) ?? found[0];
    if (item) openItem(item.item);
  });
  listItems();
  const asked = data.live?.asked;
  if (itemsByName.has(asked)) goToItem(itemsByName.get(asked));
  else if (asked) fill(byId("item-name"), `No item is named ${asked}`);
  else if (items.length) showItem(items[0]);
}
