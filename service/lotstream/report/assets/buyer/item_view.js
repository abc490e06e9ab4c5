// How does this item stand? Its stock, what to do, its chart, and all its lines in date order.
import { day, labelOf, moment } from "../common/calendar.js";
import { facts, make, paragraph, small } from "../common/dom.js";
import { blockColumn, column, numberColumn } from "../common/table.js";
import { capitalised, count, plural, price, sentences } from "../common/text.js";
import { addressWith } from "./address.js";
import { nextOrderInWords, onOrder, openDemand } from "./item_list.js";
import { keepsStock, lineName } from "./items.js";
import { listSection } from "./lists.js";
import { assumedExpedites, instruction, reason, sourceOfForecast } from "./reasons.js";
import { verdictOn } from "./sales.js";
import { source } from "./source.js";
import {
  advisedArrival,
  isExpedited,
  nameOfReceipt,
  periodOfIssue,
  projectedStock,
  promisedArrival,
  stockFigure,
} from "./stock.js";

function receiptLine(receipt) {
  const { kind, due, owner: item } = receipt;
  const period = keepsStock(item) ? advisedArrival(receipt) : due;
  const what =
    kind === "ordered"
      ? `${receipt.made ? "work order" : "purchase"} ${lineName(receipt)}`
      : nameOfReceipt(receipt);
  const remark = sentences(
    receipt.supplier && receipt.supplier !== item.supplier && `From ${receipt.supplier}.`,
    isExpedited(receipt) && `Due ${day(due)}, and to be expedited.`,
    due < item.first && `Overdue since ${day(due)}.`,
    receipt.in_kit && "It is part of a kit.",
    receipt.not_coming && `${count(receipt.not_coming)} units are taken not to come.`,
  );
  return { period, what: capitalised(what), remark, in: receipt.quantity };
}

function issueLine(issue, item) {
  const line = { period: periodOfIssue(issue, item), out: issue.quantity };
  const wasDue =
    issue.period !== null && issue.period < item.first && `It was due ${day(issue.period)}.`;
  if (issue.parent !== undefined) {
    return {
      ...line,
      what: `For ${issue.parent || "other items"}`,
      remark: sentences(issue.late && "Late.", wasDue),
    };
  }
  const { name, why, kind } = verdictOn(issue);
  const what = issue.id ? `Sale ${issue.id}` : "Demand";
  return { ...line, what, remark: sentences(`${name}.`, wasDue, why), kind };
}

/** Return an item's lines by date. The last of each date has the stock that is then left. */
function linesOf(item) {
  const receipts = item.receipts.map(receiptLine);
  if (!keepsStock(item)) return receipts;
  const forecast = item.forecast
    .filter(([, last, units]) => last <= item.last && units)
    .map(([first, last, units]) => ({
      period: last,
      what: `Forecast from ${day(first)}, beyond booked sales`,
      out: Math.round(units),
    }));
  const lines = [...receipts, ...item.issues.map((issue) => issueLine(issue, item)), ...forecast];
  lines.sort((a, b) => a.period - b.period);
  const points = projectedStock(item);
  let at = 0;
  lines.forEach((line, place) => {
    while (points[at + 1]?.[0] <= line.period) at++;
    if (lines[place + 1]?.period !== line.period) line.stock = points[at][1];
  });
  return lines;
}

const linesList = (name) => ({
  id: "lines",
  title: "Lines and planned orders",
  firstRows: 100,
  rowsOf: (selection) => linesOf(selection.loaded.byName.get(name)),
  sum: (lines) => plural(lines.length, "line"),
  columns: [
    blockColumn("Line", (line) => [line.what, small(line.remark, line.kind)]),
    column("Date", "period", day, "date"),
    numberColumn("In", "in", count),
    numberColumn("Out", "out", count),
    numberColumn("Stock", "stock", (units) =>
      make("span", { class: units < 0 ? "alarm" : undefined }, count(units)),
    ),
  ],
  csv: [
    column("period", (line) => labelOf(line.period)),
    column("line", "what"),
    ...["in", "out", "stock", "remark"].map((field) => column(field, field)),
  ],
});

function itemFacts(item) {
  const units = (number) => number !== undefined && count(number);
  return facts([
    ["On hand", item.stock_unknown ? "not known" : units(item.on_hand)],
    ["Safety stock", item.safety_stock && count(item.safety_stock)],
    ["On order", units(onOrder(item))],
    ["Open demand", units(openDemand(item))],
    ["Next order", nextOrderInWords(item)],
    ["Supplier", item.supplier],
    ["Unit price", item.price && price(item.price)],
    ["Last sale", item.last_sale !== undefined && day(item.last_sale)],
    ["As of", source.isLive && item.as_of && moment(item.as_of)],
  ]);
}

function remarksOn(item) {
  const late = !keepsStock(item) && item.issues[0];
  return sentences(
    item.lacks_costs && "It has no costs, so it gets no advice.",
    item.discontinued && "It is discontinued.",
    item.passed_on &&
      (item.replaced_by
        ? `${item.replaced_by} meets what its own stock does not.`
        : "Other items meet its demand. A kit's own stock does not count."),
    !keepsStock(item) && "Its mode keeps no stock.",
    late && `${count(late.quantity)} units are late, and wait for the next order.`,
    item.why_safety_stock,
    sourceOfForecast(item),
    assumedExpedites(item.receipts),
  );
}

function chartOf(item) {
  if (!keepsStock(item)) return undefined;
  const asPromised = { name: "without expediting", points: projectedStock(item, promisedArrival) };
  return stockFigure(item, item.receipts.some(isExpedited) ? asPromised : undefined);
}

export function itemView(selection, name) {
  const item = selection.loaded.byName.get(name);
  const back = make(
    "a",
    { href: addressWith({ item: "" }), class: "control", "data-key": "back" },
    "Back to the list",
  );
  const title = make("h2", { tabindex: -1 }, item ? name : `No item is named ${name}`);
  const heading = make(
    "div",
    { class: "heading" },
    title,
    make("span", { class: "soft" }, item?.description),
    back,
  );
  if (!item) return make("section", { id: "item" }, heading);
  const advice = item.rows.map((row) =>
    make("p", {}, make("strong", {}, `${instruction(row)}. `), reason(row)),
  );
  const history = {
    href: `history?${new URLSearchParams({ item: name })}`,
    class: "control",
    "data-key": "history",
  };
  return [
    make(
      "section",
      { id: "item" },
      heading,
      itemFacts(item),
      advice,
      paragraph(remarksOn(item), "soft"),
      chartOf(item),
      source.isLive && make("a", history, "Its costs and past orders"),
    ),
    listSection(linesList(name), selection),
  ];
}
