// What will I spend? Purchases, today's orders and planned orders, by the week in which they arrive.
import { day, labelOf, weeks } from "../common/calendar.js";
import { make } from "../common/dom.js";
import { blockColumn, column, numberColumn } from "../common/table.js";
import { capitalised, count, plural, sentences, whole } from "../common/text.js";
import { addressWith } from "./address.js";
import { listSection } from "./lists.js";
import { source } from "./source.js";

const KINDS = { ordered: "On order", to_place: "To order today", planned: "Planned" };

function weekOf({ due }) {
  const { today } = source.status;
  return today === null ? due : weeks.startOf(Math.max(due, today), today);
}

/** Return what is bought and arrives in a week that is planned to its end. */
function purchasesOf(selection) {
  const last = source.status.last ?? Infinity;
  const isBought = (receipt) => receipt.kind in KINDS && !receipt.made && receipt.quantity > 0;
  const isInTime = (receipt) => weekOf(receipt) + weeks.periods <= last;
  const linesOf = (item) => item.receipts.filter((one) => isBought(one) && isInTime(one));
  return selection.lines({ key: `bought from ${source.status.today}`, linesOf });
}

/** Add up the values of each kind, for each group that has the same `week`, `supplier` or both. */
function sums(purchases, groupOf) {
  const groups = new Map();
  for (const receipt of purchases) {
    const group = groupOf(receipt);
    const key = `${group.week} ${group.supplier}`;
    if (!groups.has(key))
      groups.set(key, { ...group, ordered: 0, to_place: 0, planned: 0, total: 0, unpriced: 0 });
    const sum = groups.get(key);
    sum[receipt.kind] += receipt.value ?? 0;
    sum.total += receipt.value ?? 0;
    if (receipt.value === undefined) sum.unpriced++;
  }
  return [...groups.values()];
}

const toCents = (value) => Math.round(value * 100) / 100;
const SUMS_CSV = [...Object.keys(KINDS), "total"].map((kind) =>
  column(kind, (sum) => toCents(sum[kind])),
);
SUMS_CSV.push(column("lines_without_price", "unpriced"));
const SUM_COLUMNS = [
  ...Object.entries(KINDS).map(([kind, heading]) =>
    numberColumn(heading, (sum) => sum[kind] || null, whole),
  ),
  numberColumn("Total", "total", (total, sum) =>
    make("strong", {}, whole(total), sum.unpriced > 0 && "+"),
  ),
];

/** Say what the sums leave out. */
function whatIsMissing(selection) {
  const unpriced = purchasesOf(selection).filter((receipt) => receipt.value === undefined).length;
  const bought = selection.items.filter((item) => !item.made && !item.passed_on);
  const isKnown = (item) => item.is_demand_known && !(item.known_through < source.status.last);
  const unknown = bought.filter((item) => !isKnown(item)).length;
  return sentences(
    `Each line counts in the ${weeks.noun} in which it arrives, and an overdue one in the first.`,
    unknown > 0 &&
      `For ${count(unknown)} of ${plural(bought.length, "item")}, the demand of the whole quarter is not known, so you will probably spend more.`,
    "Planned orders are for booked and forecast demand only.",
    unpriced > 0 &&
      `A sum with a + lacks a price, as ${plural(unpriced, "line")} in all ${unpriced === 1 ? "does" : "do"}.`,
  );
}

function totalInWords(groups) {
  const total = groups.reduce((sum, group) => sum + group.total, 0);
  return `${whole(total)}${groups.some((group) => group.unpriced) ? "+" : ""} in all`;
}

function byWeek(selection) {
  const rows = sums(purchasesOf(selection), (receipt) => ({ week: weekOf(receipt) })).sort(
    (a, b) => a.week - b.week,
  );
  const most = rows.reduce((highest, sum) => Math.max(highest, sum.total), 1);
  const bar = (sum) => make("div", { class: "bar", style: `width: ${(100 * sum.total) / most}%` });
  const list = {
    id: "spend",
    title: `Spend in the next quarter, by ${weeks.noun}`,
    note: whatIsMissing(selection),
    empty: "Nothing is on order or planned.",
    sum: totalInWords,
    columns: [
      blockColumn(capitalised(weeks.noun), (sum) => [day(sum.week), bar(sum)]),
      ...SUM_COLUMNS,
    ],
    // The file has each supplier apart, for a pivot table.
    rowsOf: (all) =>
      sums(purchasesOf(all), (one) => ({ week: weekOf(one), supplier: one.supplier })).sort(
        (a, b) => a.week - b.week,
      ),
    csv: [column("from", (sum) => labelOf(sum.week)), column("supplier", "supplier"), ...SUMS_CSV],
  };
  return listSection(list, selection, rows);
}

function supplierLink({ supplier }) {
  if (!supplier) return "No supplier";
  return make(
    "a",
    { href: addressWith({ supplier }), "data-key": `supplier ${supplier}` },
    supplier,
  );
}

const BY_SUPPLIER = {
  id: "spend-by-supplier",
  title: "By supplier",
  note: `Choose a supplier to see its ${weeks.noun}s.`,
  sum: (groups) => plural(groups.length, "supplier"),
  rowsOf: (selection) =>
    sums(purchasesOf(selection), ({ supplier }) => ({ supplier })).sort(
      (a, b) => b.total - a.total,
    ),
  columns: [blockColumn("Supplier", supplierLink), ...SUM_COLUMNS],
  csv: [column("supplier", "supplier"), ...SUMS_CSV],
};

export const spendView = (selection) => [
  byWeek(selection),
  !selection.supplier && listSection(BY_SUPPLIER, selection),
];
