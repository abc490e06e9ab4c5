// What a row tells the buyer to do, and why. Any date for the stock is read off the row's chart.
import { day, periodOf, withDays } from "../common/calendar.js";
import { facts, make, paragraph } from "../common/dom.js";
import { count, listed, money, sentences } from "../common/text.js";
import { keepsStock, lineName } from "./items.js";
import { itemLink } from "./lists.js";
import { source } from "./source.js";
import {
  advisedArrival,
  isExpedited,
  projectedStock,
  promisedArrival,
  runsBelow,
  stockFigure,
} from "./stock.js";

export const dayOf = (label) => day(periodOf(label));
export const isSurplus = (row) => row.action === "cancel" && row.basis === "expected";
export const hasAction = (item, action) => item.rows.find((row) => row.action === action);

const INSTRUCTIONS = {
  place: (row) => `${row.made ? "Make" : "Order"} ${count(row.quantity)} for ${dayOf(row.period)}`,
  expedite: (row, name) => `Expedite ${name} from ${dayOf(row.due)} to ${dayOf(row.period)}`,
  overdue: (row, name) => `Chase ${name}, overdue since ${dayOf(row.period)}`,
  cancel: (row, name) =>
    `${isSurplus(row) ? "Cancel" : "No known demand for"} ${name}, due ${dayOf(row.period)}`,
  reduce: (row, name) =>
    `Reduce ${name} by ${count(row.quantity - row.keep)}, to leave ${count(row.keep)} open`,
  defer: (row, name) => `Defer ${name} from ${dayOf(row.due)} to ${dayOf(row.period)}`,
  close: (row, name) =>
    `Close ${name}, which is nearly complete, and overdue since ${dayOf(row.period)}`,
  drop: (_, name) => `Do not place ${name}, which is no longer needed`,
};

export const instruction = (row) => INSTRUCTIONS[row.action](row, lineName(row));

function whyCancel(row, name) {
  if (row.basis === "none")
    return `Too little is known of this item's demand around the date of ${name}.`;
  const demand = `all ${row.basis === "booked" ? "booked " : ""}demand${row.owner.forecast.length ? ", the forecast" : ""}`;
  return sentences(
    `Stock and earlier receipts meet ${demand} and the safety stock without ${name}.`,
    hasAction(row.owner, "place") &&
      "That includes today's order, since this line comes too late to be expedited.",
  );
}

const REASONS = {
  place: (row) =>
    sentences(
      withDays(row.why, [row.purchase?.supplier, row.purchase?.called_by]),
      row.is_amended &&
        `It has since been amended to ${count(row.quantity)} units for ${dayOf(row.period)}.`,
    ),
  expedite: (row, name) =>
    `${name} is needed on ${dayOf(row.period)}, and is not due until ${dayOf(row.due)}.`,
  overdue: (row, name) =>
    `${name} was due on ${dayOf(row.period)}, and is still open. The plan takes it to come today.`,
  cancel: whyCancel,
  reduce: (row) =>
    `With ${count(row.keep)} of these ${count(row.quantity)} units, all expected demand and the safety stock are met. Holding the rest would cost ${money(row.saves)} or more.`,
  defer: (row, name) =>
    `Stock and earlier receipts last until ${dayOf(row.period)}. Holding ${name} until then would cost ${money(row.saves)}.`,
  close: (_, name) =>
    `What is missing of ${name} is within the delivery tolerance, so the plan does not count on it.`,
  drop: (_, name) => `The need for ${name} has gone since it closed.`,
};

export const reason = (row) => REASONS[row.action](row, lineName(row));

/** Say which expedites a course of the stock counts on. */
export function assumedExpedites(receipts) {
  const changes = receipts
    .filter(isExpedited)
    .map((one) => `${lineName(one)} is expedited to ${day(one.needed_by)}`);
  return changes.length > 0 && `The chart assumes that ${listed(changes)}.`;
}

/**
 * Say when the stock is below a level without some step, and return that course for the chart.
 * The shortage that counts is the first that is not over by the period `needed`. There may be none.
 */
function withoutStep(item, name, arrivalOf, level, needed) {
  const points = projectedStock(item, arrivalOf);
  const runs = runsBelow(points, level);
  const run = runs.find(({ until }) => until > needed);
  if (!run) return undefined;
  const state = level ? "is below the safety stock" : "is short";
  const [first] = runs;
  const words = sentences(
    `Without ${name}, stock ${state} from ${day(run.from)}.`,
    first !== run && `Before that, it ${state} from ${day(first.from)} until ${day(first.until)}.`,
  );
  const through = Math.max(run.from, needed);
  return { words, course: { name: `without ${name}`, points, mark: run.from, through } };
}

function notCalledFor(item, name) {
  const demand = item.forecast.length ? "booked and forecast demand" : "booked demand";
  return { words: `The chart has only the ${demand}, which by itself does not need ${name}.` };
}

/** Leave out an order, and those that are not placed and would serve demand after it. */
function withoutOrder(order) {
  const item = order.owner;
  if (!keepsStock(item)) return undefined;
  const own = item.receipts.indexOf(order);
  const isLeftOut = (receipt, place) =>
    place >= own && ["to_place", "planned"].includes(receipt.kind);
  const without = (name, arrival) => {
    const arrivalOf = (receipt, place) => (isLeftOut(receipt, place) ? null : arrival(receipt));
    return withoutStep(item, name, arrivalOf, item.safety_stock, order.due);
  };
  // The plan does not count on an expedite beyond the expedite window, and orders too.
  return (
    without("this order", advisedArrival) ??
    without("this order or any expedite", promisedArrival) ??
    notCalledFor(item, "this order")
  );
}

/** Leave a purchase and those after it at their dates, and plan no order in their place. */
function withoutExpedite(row) {
  const item = row.owner;
  const [due, needed] = [periodOf(row.due), periodOf(row.period)];
  const arrivalOf = (receipt) => {
    if (receipt.kind === "planned") return null;
    const isLater = receipt.due > due || (receipt.due === due && receipt.needed_by >= needed);
    return isLater ? promisedArrival(receipt) : advisedArrival(receipt);
  };
  return (
    withoutStep(item, "the expedite", arrivalOf, 0, needed) ?? notCalledFor(item, "the expedite")
  );
}

/** Show how an order's quantity adds up. */
function nettingOf({ made, netting: sums }) {
  const units = (number) => number && count(number);
  return facts(
    [
      [
        `${"forecast" in sums ? "Booked sales" : "Demand"} through ${dayOf(sums.through)}`,
        count(sums.demand),
      ],
      ["Forecast, beyond those sales", units(sums.forecast)],
      ["Safety stock", units(sums.safety_stock)],
      ["Expected, not yet booked", units(sums.anticipated)],
      [sums.stock < 0 ? "Units owed" : "Less stock", count(0 - sums.stock)],
      ["Less on order", units(-sums.on_order)],
      ["Whole packs", units(sums.added_by_packs)],
      ["Left for a later order", units(-sums.left_for_later)],
      ["Up to the minimum", units(sums.added_by_minimum)],
      [made ? "To make" : "To order", count(sums.lot)],
    ],
    "netting",
  );
}

export function sourceOfForecast(item) {
  const fromLastYear = source.status.from_last_year;
  if (!fromLastYear) return undefined;
  if (fromLastYear.includes(item.name))
    return "Its forecast is what it sold in the same months of last year.";
  return item.forecast.length
    ? "Its forecast is from the sheet."
    : "It has no forecast, since its history shows no season that repeats.";
}

function details(item, without, words, netting) {
  const explained = make(
    "div",
    {},
    paragraph(sentences(without?.words, assumedExpedites(item.receipts)), "shortage"),
    paragraph(words),
    paragraph(sentences(item.why_safety_stock, sourceOfForecast(item))),
    netting,
    make("p", { class: "control" }, itemLink(item.name, "All lines of this item")),
  );
  return make(
    "div",
    { class: "pair" },
    explained,
    keepsStock(item) && stockFigure(item, without?.course),
  );
}

/** Return what a row of today's lists opens on. */
export function detailsOfRow(row) {
  let without = row.receipt && withoutOrder(row.receipt);
  if (row.action === "expedite") without = withoutExpedite(row);
  return details(
    row.owner,
    without,
    reason(row),
    row.action === "place" && row.netting && nettingOf(row),
  );
}

export function detailsOfPlanned(order) {
  const words = "It is only planned. Its date and its quantity can change until it closes.";
  return details(order.owner, withoutOrder(order), words);
}
