// The lists of what to do today: what to order, count, make, chase, cancel and save.
import { moment, periodOf, withDays } from "../common/calendar.js";
import { make, small } from "../common/dom.js";
import { blockColumn, column, idColumn, numberColumn } from "../common/table.js";
import { count, money, plural, price, sentences } from "../common/text.js";
import { bySupplier, lineName } from "./items.js";
import { bodyRows, csvButton, opener, worth } from "./lists.js";
import { dayOf, detailsOfRow, hasAction, instruction, isSurplus } from "./reasons.js";
import { source } from "./source.js";

const OLD_POSITION_SECONDS = 12 * 3600;
const SALES_NAMED = 5;

function salesAtRisk(row) {
  const name = ({ id, period, item }) =>
    item ? `${item} (${id ?? dayOf(period)})` : (id ?? dayOf(period));
  return [...new Set((row.at_risk ?? []).map(name))];
}

function atRiskLine(row) {
  const names = salesAtRisk(row);
  const more = names.length > SALES_NAMED ? ` and ${count(names.length - SALES_NAMED)} more` : "";
  return (
    names.length > 0 && small(`At risk: ${names.slice(0, SALES_NAMED).join(", ")}${more}`, "alarm")
  );
}

function alarmsOf(row) {
  const { owner: item, action } = row;
  const unneeded = action === "place" && hasAction(item, "cancel");
  return [
    row.unusual && `Check the quantity: ${row.unusual}`,
    source.status.newest - item.as_of > OLD_POSITION_SECONDS && `As of ${moment(item.as_of)}`,
    row.closed !== undefined &&
      periodOf(row.closed) < source.status.today &&
      `Waiting since ${dayOf(row.closed)}`,
    unneeded && `Or pull in ${lineName(unneeded)}`,
    row.needed_by !== undefined && `Needed by ${dayOf(row.needed_by)}`,
    action === "place" && !row.stock_unknown && row.note,
  ];
}

const keyOfRow = (row) =>
  JSON.stringify([row.item, row.action, row.id, row.order_id, row.period, row.quantity]);

function rowsItem(row) {
  const isOrder = row.action === "place";
  return [
    opener(keyOfRow(row), row.item),
    small(row.description),
    small(row.for && `For ${row.for}`),
    small(row.made && !isOrder && "Work order"),
    small(isOrder && row.joined && withDays(row.joined)),
    alarmsOf(row).map((words) => small(words, "alarm")),
    isOrder && atRiskLine(row),
  ];
}

function rowsAction(row) {
  return [
    instruction(row),
    small(row.action === "expedite" && row.note),
    small(row.forecast_ends !== undefined && `Demand is known through ${dayOf(row.forecast_ends)}`),
    small(
      row.action === "cancel" &&
        hasAction(row.owner, "place") &&
        "Or pull it in, in place of today's order",
    ),
    atRiskLine(row),
  ];
}

const ITEM = blockColumn("Item", rowsItem);
const SUPPLIER = column("Supplier", "supplier");
const ON_HAND = numberColumn("On hand", (row) => row.owner.on_hand, count);
const QUANTITY = numberColumn("Quantity", "quantity", (units) => make("strong", {}, count(units)));
const ARRIVES = column("Arrives", "period", dayOf, "date");
const ORDER_ID = idColumn("Order id", "order_id");
const VALUE = numberColumn("Value", "value", money);
const CHANGE = [
  ITEM,
  SUPPLIER,
  blockColumn("Action", rowsAction),
  ON_HAND,
  numberColumn("Open", "quantity", count),
];

const FIELDS_IN_CSV = `supplier item description action id order_id quantity release_by period due
  on_hand unit_price value at_risk unusual basis needed_by keep saves note made stock_unknown for
  purchase_id purchase_value supplier_minimum short_of_minimum called_by joined`.split(/\s+/);
const SPELLED_FIELDS = { on_hand: ON_HAND.value, at_risk: (row) => salesAtRisk(row).join(", ") };
export const ACTIONS_CSV = FIELDS_IN_CSV.map((name) => column(name, SPELLED_FIELDS[name] ?? name));

function actionList(id, title, isWanted, columns, more = {}) {
  const linesOf = (item) => item.rows.filter(isWanted);
  const rowsOf = (selection) =>
    selection.lines({ key: id, linesOf, order: more.order ?? bySupplier });
  return {
    id,
    title,
    columns,
    rowsOf,
    csv: ACTIONS_CSV,
    keyOf: keyOfRow,
    detailsOf: detailsOfRow,
    isUrgent: true,
    ...more,
  };
}

function aboutPurchaseOrder({ id, value, minimum, short_of_minimum: short, called_by: item }) {
  const isInDoubt = value === null && minimum !== undefined;
  let aboutMinimum = minimum !== undefined && `The minimum is ${money(minimum)}.`;
  if (isInDoubt) aboutMinimum = `Check that it reaches the minimum of ${money(minimum)}.`;
  if (short) {
    aboutMinimum = `It is ${money(short)} short of the minimum of ${money(minimum)}, which known need does not reach at a sensible cost.`;
  }
  const size = value === null ? "has a line without a price" : `is worth ${money(value)}`;
  const words = sentences(`${item} cannot wait.`, `Purchase order ${id} ${size}.`, aboutMinimum);
  return small(words, short || isInDoubt ? "purchase alarm" : "purchase");
}

function supplierHeading(supplier, rows, span) {
  const name = supplier ?? "No supplier";
  const purchases = new Map(
    rows.filter((row) => row.purchase).map((row) => [row.purchase.id, row.purchase]),
  );
  const heading = make(
    "div",
    { class: "heading" },
    make("span", {}, name),
    make("span", { class: "soft" }, plural(rows.length, "line")),
    csvButton(TO_ORDER, `order ${name}`, name, (row) => row.supplier === supplier),
    make("span", { class: "total" }, worth(rows)),
  );
  const cell = make(
    "th",
    { colspan: span, scope: "rowgroup" },
    heading,
    [...purchases.values()].map(aboutPurchaseOrder),
  );
  return make("tr", { class: "supplier" }, cell);
}

/** Put the rows that are shown under their suppliers, with the sums of all of theirs. */
function underSuppliers(columns, shown, rows) {
  if (!rows[0].supplier) return undefined;
  // The rows of the last supplier that is shown may go on beyond the cut.
  const next = rows.findIndex(
    (row, at) => at >= shown.length && row.supplier !== shown.at(-1).supplier,
  );
  const all = Map.groupBy(next < 0 ? rows : rows.slice(0, next), (row) => row.supplier);
  return [...Map.groupBy(shown, (row) => row.supplier)].map(([supplier, own]) =>
    make(
      "tbody",
      {},
      supplierHeading(supplier, all.get(supplier), columns.length),
      bodyRows(TO_ORDER, columns, own),
    ),
  );
}

export const TO_ORDER = actionList(
  "order",
  "To order today",
  (row) => row.action === "place" && !row.made && !row.stock_unknown,
  [
    ITEM,
    ON_HAND,
    QUANTITY,
    ARRIVES,
    ORDER_ID,
    numberColumn("Unit price", "unit_price", price),
    VALUE,
  ],
  { empty: "Nothing to order today.", firstRows: 50, bodiesOf: underSuppliers },
);

export const TO_COUNT = actionList(
  "uncounted",
  "To count first",
  (row) => row.action === "place" && !row.made && row.stock_unknown,
  [ITEM, SUPPLIER, QUANTITY, ARRIVES, ORDER_ID, VALUE],
  {
    note: "Neither the items sheet nor the stock sheet has these. The quantities are for a stock of 0.",
  },
);

export const TO_MAKE = actionList(
  "make",
  "To make today",
  (row) => row.action === "place" && row.made,
  [ITEM, ON_HAND, QUANTITY, { ...ARRIVES, heading: "Ready" }, ORDER_ID],
);

export const TO_CHASE = actionList(
  "chase",
  "To expedite or chase",
  (row) => ["expedite", "overdue"].includes(row.action),
  CHANGE,
  {
    empty: "Nothing to expedite or chase.",
    sum: (rows) => plural(rows.length, "line"),
  },
);

export const TO_CANCEL = actionList(
  "cancel",
  "To cancel",
  (row) => isSurplus(row) || row.action === "drop",
  [...CHANGE, VALUE],
);

export const savedBy = (rows) => money(rows.reduce((sum, row) => sum + row.saves, 0));

export const SAVINGS = actionList(
  "savings",
  "Savings",
  (row) => "saves" in row,
  [...CHANGE, numberColumn("Saves", "saves", money)],
  {
    order: (a, b) => b.saves - a.saves,
    sum: (rows) => `${plural(rows.length, "change")}, to save ${savedBy(rows)}`,
  },
);

export const UNKNOWN_DEMAND = actionList(
  "unknown",
  "Purchases that no known demand needs",
  (row) => row.action === "cancel" && !isSurplus(row),
  [...CHANGE, VALUE],
  {
    note: "They may be for demand that lotstream cannot see. A forecast would tell, or past sales with safety_cover. If all demand is booked ahead, set booked_only.",
    isFolded: true,
  },
);
