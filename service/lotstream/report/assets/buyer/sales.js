// Will this sale be late? Each open sales line gets a verdict, and what it waits for.
import { day, labelOf, periodOf } from "../common/calendar.js";
import { make, small } from "../common/dom.js";
import { blockColumn, column, idColumn, numberColumn } from "../common/table.js";
import { capitalised, count, listed, plural, sentences } from "../common/text.js";
import { lineName } from "./items.js";
import { itemLink, listSection } from "./lists.js";
import { source } from "./source.js";
import { isExpedited, nameOfReceipt } from "./stock.js";

const sourcesOf = (sale) => (sale.sources ?? []).map((place) => sale.owner.receipts[place]);
const isOverdue = (receipt) => receipt.due < source.status.today;
const isMetByPlannedOrder = (sale) => sale.has_planned_cover && !sale.parts;

function whenItComes(receipt) {
  const date = isOverdue(receipt) ? `overdue since ${day(receipt.due)}` : `due ${day(receipt.due)}`;
  return `${nameOfReceipt(receipt)}, ${date}`;
}

/** Describe a part's planned order, or its row in today's lists. */
function whenThePartComes(row) {
  if (row.kind)
    return `the order of ${row.owner.name} that is planned for ${day(row.release)}, due ${day(row.due)}`;
  const date = day(periodOf(row.due ?? row.period));
  const line = row.action === "place" ? "the order to place" : lineName(row);
  return `${line} of ${row.item}, ${row.action === "overdue" ? "overdue since" : "due"} ${date}`;
}

function whyLate(sale) {
  const own = sourcesOf(sale).filter(
    (one) => isOverdue(one) || one.due > (sale.period ?? -Infinity),
  );
  const awaited = [...own.map(whenItComes), ...(sale.parts ?? []).map(whenThePartComes)];
  const expedites = own
    .filter(isExpedited)
    .map((one) => `${lineName(one)} to ${day(one.needed_by)}`);
  return sentences(
    awaited.length ? `Waits for ${awaited.join("; and for ")}.` : "Waits for the next order.",
    expedites.length > 0 && `Expedite ${listed(expedites)}.`,
    isMetByPlannedOrder(sale) && "Otherwise a planned order will meet it in time.",
    sale.owner?.stock_unknown && "Its stock is not known, and is taken to be 0.",
  );
}

/** Say for each overdue or unplaced order that a sale depends on what must still happen. */
function delaysOf(sale) {
  const sources = sourcesOf(sale);
  const isUnplaced = (one) => one.kind === "to_place" && one.release < source.status.today;
  return [
    ...sources
      .filter((one) => one.kind === "ordered" && isOverdue(one))
      .map((one) => `${whenItComes(one)}, comes`),
    ...sources
      .filter(isUnplaced)
      .map((one) => `${one.order_id}, which is not placed yet, can still come by then`),
  ];
}

/** Return what a sale that is not late still depends on. */
function conditionsOf(sale) {
  if (!sale.sources) return [];
  const { made, passed_on: isPassedOn } = sale.owner;
  return [
    ...delaysOf(sale),
    made && "its parts come in time",
    isPassedOn && "the items that meet it come in time",
  ].filter(Boolean);
}

/**
 * Tell whether anything is amiss with a sale that is not late.
 * A part names only the first sales that it holds up, so their product's others may wait for it too.
 */
function needsALook(sale) {
  if (sale.late) return false;
  if (sale.period < source.status.today) return true;
  return Boolean(sale.sources && (sale.owner.waitsForParts || delaysOf(sale).length));
}

/** Return a sale's verdict in a word or two, its class, and a sentence on why. */
export function verdictOn(sale) {
  if (sale.late) {
    const name = isMetByPlannedOrder(sale) ? "At risk" : "Late";
    return { name, kind: "alarm", why: whyLate(sale) };
  }
  const sources = sourcesOf(sale);
  const from = `From ${sources.length ? sources.map(whenItComes).join("; and from ") : "stock"}.`;
  if (sale.period < source.status.today) return { name: "Past its date", kind: "alarm", why: from };
  const conditions = conditionsOf(sale);
  if (!conditions.length) return { name: "On time", kind: "good", why: from };
  return {
    name: "Not sure",
    kind: "alarm",
    why: capitalised(`on time only if ${listed(conditions)}.`),
  };
}

function verdictCell(sale) {
  const { name, kind, why } = verdictOn(sale);
  return [make("strong", { class: kind }, name), small(why)];
}

const dueOf = (sale) => sale.period ?? -Number.MAX_VALUE;

/** Return a sale's number, and those of all that it comes from or waits for. */
const numbersOfSale = (sale) =>
  [sale, ...sourcesOf(sale), ...(sale.parts ?? [])].flatMap((line) => [
    line.id,
    line.order_id,
    line.item ?? line.owner.name,
  ]);

/** Return the sales that pass a test, the earliest first. A part brings those that wait for it. */
function salesOf(selection, key, isWanted, search = { textsOf: numbersOfSale }) {
  const linesOf = (item) => [...item.sales, ...item.products].filter(isWanted);
  const order = (a, b) => dueOf(a) - dueOf(b);
  const sales = selection.lines({ key, linesOf, order, ofAnySupplier: true, ...search });
  return selection.loaded.hasLateParts ? [...new Set(sales)] : sales;
}

const SALES = {
  columns: [
    blockColumn("Item", (sale) => [itemLink(sale.item), small(sale.owner?.description)]),
    idColumn("Sale", (sale) => sale.id ?? "no number"),
    column("Due", (sale) => (sale.period === null ? "earlier" : day(sale.period)), String, "date"),
    numberColumn("Open", "quantity", count),
    numberColumn("Units late", "late", count),
    blockColumn("Verdict", verdictCell),
  ],
  csv: [
    column("id", "id"),
    column("item", "item"),
    column("description", (sale) => sale.owner?.description),
    column("period", (sale) => labelOf(sale.period)),
    column("open", "quantity"),
    column("late", (sale) => sale.late ?? 0),
    column("verdict", (sale) => verdictOn(sale).name),
    column("why", (sale) => verdictOn(sale).why),
  ],
  sum: (sales) => plural(sales.length, "line"),
};

export const LATE_SALES = {
  ...SALES,
  id: "late",
  title: "Late sales",
  note: "They are late unless what they wait for comes sooner. Search for a sale to see its verdict.",
  empty: "No sale is known to be late.",
  firstRows: 50,
  isUrgent: true,
  rowsOf: (selection) => salesOf(selection, "late", (sale) => sale.late),
};

export const SALES_TO_CHECK = {
  ...SALES,
  id: "sales-to-check",
  title: "Sales to check",
  note: "They are past their date, depend on an order that is behind, or are of a product that waits for a part.",
  rowsOf: (selection) => salesOf(selection, `to check on ${source.status.today}`, needsALook),
};

const OTHER_SALES = {
  ...SALES,
  id: "other-sales",
  title: "Other open sales",
  rowsOf: (selection) =>
    salesOf(
      selection,
      `others on ${source.status.today}`,
      (sale) => !(sale.late || needsALook(sale)),
    ),
};

/** The sales whose own numbers have the words. */
export const FOUND_SALES = {
  ...SALES,
  id: "found-sales",
  title: "Sales with this number",
  firstRows: 5,
  rowsOf: (selection) =>
    salesOf(selection, "sales", (sale) => sale.id, {
      textsOf: (sale) => [sale.id],
      onlyByText: true,
    }),
};

export function salesView(selection) {
  const isFiltered = selection.words || selection.supplier;
  return [
    listSection(LATE_SALES, selection),
    listSection(SALES_TO_CHECK, selection),
    isFiltered && listSection(OTHER_SALES, selection),
  ];
}
