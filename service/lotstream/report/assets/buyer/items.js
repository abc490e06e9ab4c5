// The items as `PageItem` in page_item.py gives them, and those of them that a filter finds.
import { periodOf } from "../common/calendar.js";
import { compareNames, printable } from "../common/text.js";

export const folded = (text) => printable(text).toLowerCase();
export const lineName = (line) => line.id ?? line.order_id ?? "the line without a number";
export const unitsOf = (lines) => lines.reduce((sum, line) => sum + line.quantity, 0);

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
    receipt.price ??= item.price;
    if (receipt.price) receipt.value = Math.round(100 * receipt.price * receipt.quantity) / 100;
  }
  for (const row of item.rows) {
    row.owner = item;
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
  item.text = searchText(item);
}

/** Return all that an item can be found by. A daemon has its own, in item_search.py. */
function searchText(item) {
  const words = [item.name, item.description, item.supplier];
  for (const issue of item.issues) words.push(issue.id, issue.parent);
  for (const receipt of item.receipts) words.push(receipt.id, receipt.order_id, receipt.supplier);
  for (const row of item.rows) {
    words.push(row.order_id, row.purchase_id, row.for);
    for (const sale of row.at_risk ?? []) words.push(sale.item, sale.id);
  }
  return folded(words.filter(Boolean).join("\ufffc")); // a character that nobody types
}

/** Note in each product's sale the rows of the parts that it waits for, and it in those parts. */
function linkPartsToSales(items, byName) {
  const sales = new Map();
  for (const part of items) {
    for (const row of part.rows) {
      for (const line of row.at_risk ?? []) {
        if (!line.item) continue;
        const key = JSON.stringify([line.item, line.id, line.period]);
        if (!sales.has(key)) sales.set(key, saleOfProduct(line, byName.get(line.item)));
        const sale = sales.get(key);
        sale.parts.push(row);
        part.products.push(sale);
      }
    }
  }
}

/** Return a product's own line for a sale, or else one from what its part knows of it. */
function saleOfProduct({ item, id, period: label, quantity }, owner) {
  const period = periodOf(label);
  const own = owner?.sales.find((sale) => sale.period === period && (sale.id ?? null) === id);
  const sale = own ?? { item, owner, id: id ?? undefined, period, quantity };
  return Object.assign(sale, {
    parts: [],
    late: Math.max(sale.late ?? 0, Math.min(quantity, sale.quantity)),
  });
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
    const suppliers = new Set(items.flatMap(suppliersOf));
    this.suppliers = [...suppliers].sort(compareNames);
    const places = new Map(this.suppliers.map((name, place) => [name, place]));
    /** Compare two items or lines by their suppliers. Those without one come last. */
    this.bySupplier = (a, b) =>
      (places.get(a.supplier) ?? places.size) - (places.get(b.supplier) ?? places.size);
    this.all = items.sort((a, b) => this.bySupplier(a, b) || compareNames(a.name, b.name));
  }
}

const suppliersOf = (item) =>
  [item, ...item.receipts, ...item.rows].map((line) => line.supplier).filter(Boolean);

/** What a filter leaves of the items. Every list, sum, CSV and print starts from this. */
export class Selection {
  /** With `isSearched`, a daemon has already looked for the words. */
  constructor(loaded, { q, supplier }, isSearched) {
    this.loaded = loaded;
    this.supplier = supplier;
    this.words = folded(q.trim());
    const found = isSearched
      ? loaded.all
      : loaded.all.filter((item) => item.text.includes(this.words));
    this.items = supplier ? found.filter((item) => suppliersOf(item).includes(supplier)) : found;
  }

  has(...texts) {
    return texts.some((text) => text && folded(text).includes(this.words));
  }

  /** Tell whether the words are in an item's own name, description or supplier. */
  names(item) {
    return !this.words || this.has(item.name, item.description, item.supplier);
  }

  /** Return those of the items' `rows` or `receipts` that are the supplier's, and pass a test. */
  lines(field, isWanted) {
    const found = [];
    for (const item of this.items) {
      for (const line of item[field]) {
        if (isWanted(line) && (!this.supplier || line.supplier === this.supplier)) found.push(line);
      }
    }
    return found;
  }
}
