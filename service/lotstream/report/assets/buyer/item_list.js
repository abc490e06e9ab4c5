// Every item with its stock and its next order.
import { day, labelOf } from "../common/calendar.js";
import { blockColumn, column, numberColumn } from "../common/table.js";
import { count, plural } from "../common/text.js";
import { keepsStock, roundedUnits, unitsOf } from "./items.js";
import { itemCell, listSection } from "./lists.js";
import { folded } from "./selection.js";

export const onOrder = (item) =>
  keepsStock(item)
    ? roundedUnits(unitsOf(item.receipts.filter((one) => one.kind === "ordered")))
    : undefined;

export const openDemand = (item) =>
  keepsStock(item) ? roundedUnits(unitsOf(item.issues)) : undefined;

/** Return the order to place, or else the first that is planned. */
function nextOrder(item) {
  const row = item.rows.find((one) => one.action === "place");
  return row ?? item.receipts.find((receipt) => receipt.kind === "planned");
}

export function nextOrderInWords(item) {
  const order = nextOrder(item);
  if (!order) return item.lacks_costs ? "not planned" : "none planned";
  return `${count(order.quantity)} ${order.action ? "today" : `on ${day(order.release)}`}`;
}

const ALL_ITEMS = {
  id: "items",
  title: "Items",
  empty: "There are no items yet.",
  firstRows: 50,
  rowsOf: (selection) => selection.items,
  sum: (items) => plural(items.length, "item"),
  columns: [
    blockColumn("Item", itemCell),
    column("Supplier", "supplier"),
    numberColumn("On hand", "on_hand", count),
    numberColumn("On order", onOrder, count),
    numberColumn("Open demand", openDemand, count),
    column("Next order", nextOrderInWords, String, "date"),
  ],
  csv: [
    column("item", "name"),
    column("description", "description"),
    column("supplier", "supplier"),
    column("unit_price", "price"),
    column("on_hand", "on_hand"),
    column("safety_stock", "safety_stock"),
    column("on_order", onOrder),
    column("open_demand", openDemand),
    column("next_order", (item) => nextOrder(item)?.quantity),
    column(
      "release_by",
      (item) => nextOrder(item)?.release_by ?? labelOf(nextOrder(item)?.release),
    ),
  ],
};

/** The items that have the words themselves. One of exactly that name comes first. */
export const FOUND_ITEMS = {
  ...ALL_ITEMS,
  id: "found-items",
  empty: undefined,
  firstRows: 5,
  rowsOf(selection) {
    const { words } = selection;
    const isExact = ({ name }) => name.length === words.length && folded(name) === words;
    const found = selection.namedItems();
    const exact = found.filter(isExact);
    return exact.length ? [...exact, ...found.filter((item) => !exact.includes(item))] : found;
  },
};

export const itemsView = (selection) => listSection(ALL_ITEMS, selection);
