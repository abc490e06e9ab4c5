// What must I do today? The counts come first, and with a search, what that has found.
import { day } from "../common/calendar.js";
import { button, byId, make, small } from "../common/dom.js";
import { blockColumn, column, idColumn, numberColumn } from "../common/table.js";
import { count, money, plural, sentences } from "../common/text.js";
import {
  SAVINGS,
  savedBy,
  TO_CANCEL,
  TO_CHASE,
  TO_COUNT,
  TO_MAKE,
  TO_ORDER,
  UNKNOWN_DEMAND,
} from "./actions.js";
import { addressWith } from "./address.js";
import { FOUND_ITEMS } from "./item_list.js";
import { lineName } from "./items.js";
import { itemCell, listSection, worth } from "./lists.js";
import { plannedSoon } from "./planned.js";
import { hasWholeOrders, senderField } from "./purchase_order.js";
import { FOUND_SALES, LATE_SALES, SALES_TO_CHECK } from "./sales.js";
import { source } from "./source.js";

const CLOSING_LATE =
  "In the modes order and dispatch, an order can close after its date. It is then not in this list, but under History.";

const FOUND_PURCHASES = {
  id: "found-purchases",
  title: "Purchases with this number",
  firstRows: 5,
  rowsOf: (selection) =>
    selection.lines({
      key: "purchases",
      linesOf: (item) => item.receipts.filter((receipt) => receipt.kind === "ordered"),
      textsOf: (receipt) => [receipt.id, receipt.order_id],
      onlyByText: true,
    }),
  columns: [
    blockColumn("Item", (receipt) => itemCell(receipt.owner)),
    idColumn("Purchase", lineName),
    column("Supplier", "supplier"),
    column("Due", "due", day, "date"),
    numberColumn("Open", (receipt) => receipt.quantity + (receipt.not_coming ?? 0), count),
    numberColumn("Value", "value", money),
  ],
};

const ofWorth = (rows) => worth(rows) && `worth ${worth(rows)}`;

/** Each list of the view, with the name, the remark and the class of its count at the top. */
const TILES = [
  [TO_ORDER, "To order", ofWorth],
  [TO_COUNT, "To count first", ofWorth, "alarm"],
  [TO_MAKE, "To make"],
  [TO_CHASE, "To expedite or chase", undefined, "alarm"],
  [TO_CANCEL, "To cancel", ofWorth],
  [SAVINGS, "Savings", (rows) => `to save ${savedBy(rows)}`],
];

function tiles(selection, rowsByList) {
  const content = (name, rows, remark) => [
    name,
    make("strong", {}, count(rows.length), !selection.loaded.hasAllUrgent && "+"),
    small(remark?.(rows)),
  ];
  const shown = TILES.filter(([list]) => list.empty || rowsByList.get(list).length);
  const ofLists = shown.map(([list, name, remark, kind]) => {
    const rows = rowsByList.get(list);
    const attributes = { class: rows.length ? kind : undefined, "data-key": `tile ${list.id}` };
    return button(content(name, rows, remark), () => goToSection(list.id), attributes);
  });
  const late = LATE_SALES.rowsOf(selection);
  const toCheck = SALES_TO_CHECK.rowsOf(selection).length;
  const link = {
    href: addressWith({ view: "sales" }),
    class: late.length ? "alarm" : undefined,
    "data-key": "tile late",
  };
  return make(
    "div",
    { id: "glance", class: "tiles control" },
    ofLists,
    make(
      "a",
      link,
      content("Late sales", late, () => toCheck > 0 && `and ${count(toCheck)} to check`),
    ),
  );
}

function goToSection(id) {
  byId(id).scrollIntoView();
  byId(id).querySelector("h2").focus();
}

/** An empty list of orders is no all-clear before they have closed, or if they can close late. */
function toOrder(planned, selection) {
  const { closes_at: closesAt, today } = source.status;
  const due = planned.filter((order) => order.release <= today).length;
  const note = selection.loaded.canCloseLate && CLOSING_LATE;
  if (!(closesAt || due || note)) return TO_ORDER;
  if (!(closesAt || due)) return { ...TO_ORDER, empty: "No closed order is due today.", note };
  const when = closesAt
    ? `Today's orders close at ${closesAt}.`
    : "Planned orders are due, and have not closed.";
  return {
    ...TO_ORDER,
    empty: "No order has closed yet.",
    note: sentences(
      when,
      `So far ${plural(due, "order")} ${due === 1 ? "is" : "are"} planned for today, and can still change.`,
      note,
    ),
  };
}

export function todayView(selection) {
  const rowsByList = new Map(TILES.map(([list]) => [list, list.rowsOf(selection)]));
  const [, ...others] = rowsByList;
  const soon = plannedSoon();
  const planned = soon.rowsOf(selection);
  const orders = rowsByList.get(TO_ORDER);
  const found = selection.words ? [FOUND_SALES, FOUND_PURCHASES, FOUND_ITEMS] : [];
  return [
    found.map((list) => listSection(list, selection)),
    tiles(selection, rowsByList),
    listSection(toOrder(planned, selection), selection, orders),
    hasWholeOrders(selection) && orders.length > 0 && senderField(),
    others.map(([list, rows]) => listSection(list, selection, rows)),
    listSection(soon, selection, planned),
    listSection(UNKNOWN_DEMAND, selection),
  ];
}
