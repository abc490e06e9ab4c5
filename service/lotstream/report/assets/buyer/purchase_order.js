// A supplier's order as it is printed to be sent. It has nothing of our stock, sales or plans.
import { fullDay, periodOf } from "../common/calendar.js";
import { byId, facts, fill, make, paragraph, small } from "../common/dom.js";
import { blockColumn, column, numberColumn, table, usedColumns } from "../common/table.js";
import { count, money, price } from "../common/text.js";
import { worth } from "./lists.js";
import { source } from "./source.js";

const STORAGE_KEY = "lotstream sender";
let sender = storedSender();

function storedSender() {
  try {
    return localStorage.getItem(STORAGE_KEY) ?? "";
  } catch {
    return ""; // the browser keeps nothing for this page
  }
}

const senderLines = () => sender.split("\n").map((line) => make("div", {}, line));

function changeSender(text) {
  sender = text;
  for (const place of byId("purchase-orders").querySelectorAll(".sender"))
    fill(place, senderLines());
  try {
    localStorage.setItem(STORAGE_KEY, text);
  } catch {
    // Then it lasts as long as the page is open.
  }
}

/** Return a field for the buyer's own name and address, which lotstream does not know. */
export function senderField() {
  const field = make("textarea", { id: "sender", rows: 3, "data-key": "sender" });
  field.value = sender;
  field.addEventListener("input", () => changeSender(field.value));
  const words =
    "Your firm's name and address, for the printed purchase order. This browser keeps them.";
  return make("section", { class: "control" }, make("label", {}, words, field));
}

/** Return a row as the supplier knows it: by its code, and in the unit of purchase. */
const asBought = (row) => ({ ...row, code: row.item, ...row.as_bought });

const ORDER_COLUMNS = [
  blockColumn("Item", (line) => [
    line.code,
    line.variant && ` ${line.variant}`,
    small(line.description),
  ]),
  numberColumn("Quantity", "quantity", count),
  column("Unit", "unit"),
  column("Deliver by", "period", (label) => fullDay(periodOf(label)), "date"),
  numberColumn("Unit price", "unit_price", price),
  numberColumn("Value", "value", money),
];

function purchaseOrder(lines) {
  const [{ supplier, site, purchase_id: id }] = lines;
  // As in an import file, lines that were planned alone take the id of the first.
  const number = id ?? lines.reduce((a, b) => (b.item < a.item ? b : a)).order_id;
  const { today } = source.status;
  const total = worth(lines);
  const parties = [
    ["To", supplier],
    ["Date", today !== null && fullDay(today)],
    ["Deliver to", site],
  ];
  return make(
    "article",
    {},
    make("div", { class: "sender" }, senderLines()),
    make("h2", {}, `Purchase order ${number}`),
    facts(parties),
    table(usedColumns(ORDER_COLUMNS, lines), lines),
    paragraph(total && !total.endsWith("+") && `Total: ${total}`, "number"),
  );
}

/** Tell whether a selection has all lines of one supplier. Part of an order must not be sent. */
export const hasWholeOrders = ({ supplier, words, loaded }) =>
  supplier && !words && loaded.hasAllUrgent;

/** Return one supplier's purchase orders: one for each site, and for each day that orders closed. */
export function purchaseOrders(rows) {
  const keyOf = (line) => line.purchase_id ?? JSON.stringify([line.site, line.release_by]);
  return [...Map.groupBy(rows.map(asBought), keyOf).values()].map(purchaseOrder);
}
