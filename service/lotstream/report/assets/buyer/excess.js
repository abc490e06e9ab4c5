// Which stock is excess or dead? Stock of which too little is known is called neither.
import { day, labelOf, periodsIn } from "../common/calendar.js";
import { blockColumn, column, numberColumn } from "../common/table.js";
import { count, money } from "../common/text.js";
import { onOrder } from "./item_list.js";
import { valueAt } from "./items.js";
import { itemCell, listSection, sizeAndWorth } from "./lists.js";
import { source } from "./source.js";

const DEAD_AFTER_DAYS = 180;

/** Tell whether nothing is asked of an item, and the sales show that nothing has been for long. */
function isDead(item) {
  const isWanted = item.issues.length || item.is_part || item.forecast.some(([, , units]) => units);
  if (isWanted || item.as_of === undefined || !(item.stock > 0)) return false;
  const { today, start_of_sales: start } = source.status;
  return (item.last_sale ?? start ?? today) <= today - periodsIn(DEAD_AFTER_DAYS);
}

function stockList(id, title, unitsOfItem, more) {
  const rowOf = (item) => {
    const units = unitsOfItem(item);
    return { item, units, value: valueAt(item.price, units) };
  };
  return {
    id,
    title,
    sum: (rows) => sizeAndWorth(rows, "item"),
    rowsOf: (selection) =>
      selection.items
        .filter(unitsOfItem)
        .map(rowOf)
        .sort((a, b) => (b.value ?? 0) - (a.value ?? 0) || b.units - a.units),
    columns: [
      blockColumn("Item", ({ item }) => itemCell(item)),
      column("Supplier", ({ item }) => item.supplier),
      column("Last sale", ({ item }) => item.last_sale, day, "date"),
      column("Demand known through", ({ item }) => item.known_through, day, "date"),
      numberColumn("On hand", ({ item }) => item.on_hand, count),
      numberColumn("On order", ({ item }) => onOrder(item) || null, count),
      numberColumn("Not needed", "units", count),
      numberColumn("Value", "value", money),
    ],
    csv: [
      column("item", ({ item }) => item.name),
      ...["description", "supplier", "on_hand"].map((field) =>
        column(field, ({ item }) => item[field]),
      ),
      column("on_order", ({ item }) => onOrder(item)),
      column("not_needed", "units"),
      column("value", "value"),
      ...["last_sale", "known_through"].map((field) =>
        column(field, ({ item }) => labelOf(item[field])),
      ),
    ],
    ...more,
  };
}

const STOCK_LISTS = [
  stockList(
    "excess",
    "Excess stock",
    (item) => item.is_demand_known && !isDead(item) && item.excess,
    {
      note: "This is on hand beyond the safety stock, and beyond all demand as far as that is known or estimated.",
      empty: "None among the items whose demand is known.",
    },
  ),
  stockList("dead", "Dead stock", (item) => isDead(item) && item.stock, {
    note: `Nothing is booked or forecast, and the sales show none in ${DEAD_AFTER_DAYS} days. A new item looks the same, and so does a part if its bill is not given.`,
    empty: `None that the sales show. That takes an export with ${DEAD_AFTER_DAYS} days of finished lines.`,
  }),
  stockList(
    "unknown-stock",
    "Stock that no known demand needs",
    (item) => !item.is_demand_known && !isDead(item) && item.excess,
    {
      note: "It may be for sales that are not booked yet. A forecast would tell, or past sales with safety_cover.",
    },
  ),
];

export const excessView = (selection) => STOCK_LISTS.map((list) => listSection(list, selection));
