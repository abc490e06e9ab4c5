// The orders that are planned, and have not closed yet.
import { day, labelOf, periodsIn } from "../common/calendar.js";
import { small } from "../common/dom.js";
import { blockColumn, column, numberColumn } from "../common/table.js";
import { count, money } from "../common/text.js";
import { ACTIONS_CSV } from "./actions.js";
import { opener } from "./lists.js";
import { detailsOfPlanned } from "./reasons.js";
import { source } from "./source.js";

const DAYS_AHEAD = 14;

const keyOfPlanned = (order) =>
  JSON.stringify([order.owner.name, order.owner.receipts.indexOf(order), order.due]);

const asRow = (order) => ({
  ...order,
  action: "planned",
  item: order.owner.name,
  description: order.owner.description,
  release_by: labelOf(order.release),
  period: labelOf(order.due),
  due: undefined,
  unit_price: order.price,
});

/** Return the list of the planned orders of the next two weeks. Without a clock it has all. */
export function plannedSoon() {
  const { today, has_clock: hasClock = true } = source.status;
  const last = hasClock ? today + periodsIn(DAYS_AHEAD) : Infinity;
  const isSoon = (receipt) => receipt.kind === "planned" && receipt.release <= last;
  return {
    id: "planned",
    title: Number.isFinite(last) ? "Next two weeks" : "Planned orders",
    empty: "No order is planned.",
    firstRows: 10,
    rowsOf: (selection) =>
      selection.lines({
        key: `planned through ${last}`,
        linesOf: (item) => item.receipts.filter(isSoon),
        order: (a, b) => a.release - b.release,
      }),
    columns: [
      blockColumn("Item", (order) => [
        opener(keyOfPlanned(order), order.owner.name),
        small(order.owner.description),
        small(order.made && "To make"),
      ]),
      column("Order on", "release", day, "date"),
      column("Supplier", "supplier"),
      numberColumn("On hand", (order) => order.owner.on_hand, count),
      numberColumn("Quantity", "quantity", count),
      column("Arrives", "due", day, "date"),
      numberColumn("Value", "value", money),
    ],
    keyOf: keyOfPlanned,
    detailsOf: detailsOfPlanned,
    csv: ACTIONS_CSV,
    csvRows: (orders) => orders.map(asRow),
  };
}
