// The items as `PageItem` in page_item.py gives them, with their lines linked to each other.
import { periodOf } from "../common/calendar.js";
import { compareNames } from "../common/text.js";
import { searchable, Texts } from "./selection.js";

const ROUNDING_MARGIN = 1 + 1e-14; // a float may fall just short of half a cent

export const lineName = (line) => line.id ?? line.order_id ?? "the line without a number";
export const keepsStock = (item) => item.first !== undefined;
export const roundedUnits = (units) => Math.round(units * 1e6) / 1e6;
export const unitsOf = (lines) => lines.reduce((sum, line) => sum + line.quantity, 0);

/** Return what units are worth, if they have a price. Half a cent is rounded up, as in Python. */
export const valueAt = (price, units) =>
  price && Math.round(100 * price * units * ROUNDING_MARGIN) / 100;

/** Add the fields that JSON leaves out, and let each line know its item, supplier and value. */
function complete(item) {
  item.safety_stock ??= 0;
  item.stock ??= 0;
  item.receipts ??= [];
  item.issues ??= [];
  item.forecast ??= [];
  for (const receipt of item.receipts) {
    receipt.owner = item;
    if (receipt.made || receipt.kind === "other") continue;
    receipt.supplier ??= item.supplier;
    if (!receipt.in_kit) receipt.price ??= item.price;
    receipt.value = valueAt(receipt.price, receipt.quantity);
  }
  for (const row of item.rows) {
    row.owner = item;
    row.release_by ??= row.closed;
    if (row.needed === false) row.action = "drop";
    if (row.action !== "place") continue;
    row.receipt = item.receipts.find((one) => one.order_id === row.order_id);
    if (row.receipt) row.receipt.kind = "to_place";
  }
  item.sales = item.issues.filter((issue) => issue.parent === undefined);
  for (const sale of item.sales) {
    sale.owner = item;
    sale.item = item.name;
  }
  item.products = [];
  const lines = [item, ...item.receipts, ...item.rows];
  item.suppliers = new Set(lines.map((line) => line.supplier).filter(Boolean));
}

/** Return what an item's lines can be found by. A daemon has its own list, in item_search.py. */
function numbersOf(item) {
  const numbers = [];
  for (const issue of item.issues) numbers.push(issue.id, issue.parent);
  for (const receipt of item.receipts) {
    numbers.push(receipt.id, receipt.order_id);
    for (const sale of receipt.holds_up ?? []) numbers.push(sale.item, sale.id);
  }
  for (const row of item.rows) {
    numbers.push(row.order_id, row.purchase_id, row.for);
    for (const sale of row.at_risk ?? []) numbers.push(sale.item, sale.id);
  }
  return searchable([...numbers, ...item.suppliers]);
}

/** Give each product's sale that a part holds up, with the row or the planned order that does. */
function* heldUpBy(part) {
  for (const row of part.rows) {
    for (const sale of row.at_risk ?? []) {
      if (sale.item) yield [{ ...sale, period: periodOf(sale.period) }, row];
    }
  }
  for (const receipt of part.receipts) {
    for (const sale of receipt.holds_up ?? []) yield [sale, receipt];
  }
}

/** Note in each product's sale the lines of the parts that it waits for, and it in those parts. */
function linkPartsToSales(items, byName) {
  const sales = new Map();
  for (const part of items) {
    for (const [named, awaited] of heldUpBy(part)) {
      const key = JSON.stringify([named.item, named.id, named.period]);
      if (!sales.has(key)) sales.set(key, saleOfProduct(named, byName.get(named.item)));
      const sale = sales.get(key);
      sale.parts.push(awaited);
      part.products.push(sale);
      if (sale.owner) sale.owner.waitsForParts = true;
    }
  }
}

/** Return the units of a sale that its item's stock does not meet, after all earlier issues. */
function unitsBeyondStock(sale) {
  const { issues, stock } = sale.owner;
  const short = unitsOf(issues.slice(0, issues.indexOf(sale) + 1)) - stock;
  return roundedUnits(Math.min(Math.max(short, 0), sale.quantity));
}

/** Return a product's own line for a sale, or else one from what its part knows of it. */
function saleOfProduct({ item, id, period, quantity }, owner) {
  const own = owner?.sales.find((sale) => sale.period === period && (sale.id ?? null) === id);
  const sale = own ?? { item, owner, id: id ?? undefined, period, quantity };
  const waiting = own ? Math.min(quantity, unitsBeyondStock(own)) : quantity;
  return Object.assign(sale, { parts: [], late: Math.max(sale.late ?? 0, waiting) });
}

/** Some items by supplier and name. A daemon may have found more than it has sent. */
export class Items {
  constructor({ items, count = items.length, has_all_urgent: hasAllUrgent = true }) {
    for (const item of items) complete(item);
    this.count = count;
    this.isWhole = count <= items.length;
    this.hasAllUrgent = hasAllUrgent;
    this.byName = new Map(items.map((item) => [item.name, item]));
    linkPartsToSales(items, this.byName);
    this.hasLateParts = items.some((item) => item.products.length);
    this.canCloseLate = !items.every(keepsStock);
    this.suppliers = [...new Set(items.flatMap((item) => [...item.suppliers]))].sort(compareNames);
    const places = new Map(this.suppliers.map((name, place) => [name, place]));
    const placeOf = ({ supplier }) => places.get(supplier) ?? places.size;
    this.all = items.sort((a, b) => placeOf(a) - placeOf(b) || compareNames(a.name, b.name));
    /** The place of each item that a daemon's search has found, with how it has. */
    this.foundByDaemon = this.all.flatMap(({ found }, place) => (found ? [[place, found]] : []));
    this.names = new Texts(
      items.map((one) => searchable([one.name, one.description, one.supplier])),
    );
    this.numbers = new Texts(items.map(numbersOf));
    /** What a `Selection` has found of each kind of line. */
    this.linesByKind = new Map();
  }
}

/** Compare two lines by their suppliers. Those without one come last. */
export function bySupplier(a, b) {
  if (a.supplier === b.supplier) return 0;
  return !a.supplier - !b.supplier || compareNames(a.supplier, b.supplier);
}
