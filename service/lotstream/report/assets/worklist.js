// The buyer's worklist: what to order, make, chase, cancel and save today, and what comes next.
const FIRST_ROWS = 100, HOUR = 3600, NO_SUPPLIER = "No supplier";
const work = data.work;
const shownInFull = new Set();
const ordered = new Map(), cancelled = new Map();
let isPrinting = false;

const supplierOf = (row) => row.supplier ?? NO_SUPPLIER;
const plural = (n, word) => `${count(n)} ${word}${n === 1 ? "" : "s"}`;
const small = (words, kind = "") => (words ? make("small", { class: kind }, words) : []);
const saleName = ({ id, period, item }) => (item ? `${item} (${id ?? day(period)})` : id ?? day(period));
const atRisk = (row) => [...new Set((row.at_risk ?? []).map(saleName))].join(", ");
const isPurchase = (row) => !row.made && !row.stock_unknown;
const isSurplus = (row) => row.action === "cancel" && row.basis === "expected";
const having = (...actions) => (row) => actions.includes(row.action);
const compare = new Intl.Collator("en", { numeric: true }).compare;
const bySupplier = (a, b) =>
  !a.supplier - !b.supplier || compare(supplierOf(a), supplierOf(b)) || compare(a.item, b.item);

function worth(rows) {
  const priced = rows.filter((row) => row.value !== null);
  if (!priced.length) return "";
  const total = money(priced.reduce((cents, row) => cents + Math.round(row.value * 100), 0) / 100);
  return priced.length < rows.length ? `${total}+` : total;
}

function moment(seconds) {
  const style = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
  return new Date(seconds * 1000).toLocaleString("en-GB", { ...style, timeZone: data.timezone }).replace(",", "");
}

// On a narrow screen, an order's arrival moves here from its column.
function itemCell(row) {
  const opener = button(row.item, (node) => toggleDetails(node, row), { "aria-expanded": false });
  const asOf = data.live && row.as_of ? Date.parse(row.as_of) / 1000 : null;
  const remarks = [
    row.unusual && `Check the quantity: ${row.unusual}`,
    asOf !== null && work.as_of - asOf > 12 * HOUR && `As of ${moment(asOf)}`,
    row.closed !== undefined && row.closed !== today && `Waiting since ${day(row.closed)}`,
    row.action === "place" && cancelled.has(row.item) && `Or pull in ${lineName(cancelled.get(row.item))}`,
    row.needed_by !== undefined && `Needed by ${day(row.needed_by)}`,
    row.action === "place" && !row.stock_unknown && row.note,
  ];
  return make("div", {}, opener, small(row.description), small(row.for && `For ${row.for}`),
    small(row.made && row.action !== "place" && "Work order"), small(row.action === "place" && row.joined && withDays(row.joined)),
    small(row.why && row.action !== "drop" && `${row.made ? "Ready" : "Arrives"} ${day(row.period)}`, "narrow"), remarks.flatMap((words) => small(words, "alarm")));
}

function instruction(row) {
  const name = lineName(row);
  return {
    expedite: () => `Expedite ${name} from ${day(row.due)} to ${day(row.period)}`,
    overdue: () => `Chase ${name}, overdue since ${day(row.period)}`,
    cancel: () => (isSurplus(row) ? `Cancel ${name}, due ${day(row.period)}` : `No known demand for ${name}, due ${day(row.period)}`),
    reduce: () => `Reduce ${name} by ${count(row.quantity - row.keep)}, to leave ${count(row.keep)} open`,
    defer: () => `Defer ${name} from ${day(row.due)} to ${day(row.period)}`,
    close: () => `Close ${name}, which is nearly complete, and overdue since ${day(row.period)}`,
    drop: () => `Do not place ${name}, which is no longer needed`,
  }[row.action]();
}

function actionCell(row) {
  return make("div", {}, instruction(row), small(row.supplier, "narrow"), small(row.action === "expedite" && row.note),
    small(row.forecast_ends !== undefined && `Demand is known through ${day(row.forecast_ends)}`),
    small(row.action === "cancel" && ordered.has(row.item) && "Or pull it in, in place of today's order"),
    small(atRisk(row) && `At risk: ${atRisk(row)}`, "alarm"));
}

const whole = (row) => row;
const ITEM = ["Item", whole, itemCell, "item"], SUPPLIER = ["Supplier", "supplier", String, "minor"];
const ON_HAND = ["On hand", "on_hand", count], VALUE = ["Value", "value", money];
const ARRIVES = ["Arrives", "period", day, "date minor"], ACTION = ["Action", whole, actionCell];
const RELEASE = ["Order on", "release_by", day, "date"], QUANTITY = ["Quantity", "quantity", count, "strong"];
const ORDER_ID = ["Order id", "order_id", String, "minor"];
const minor = ([name, field, show]) => [name, field, show, "minor"];
const SECTIONS = {
  order: {
    has: (row) => row.action === "place" && isPurchase(row), empty: "Nothing to order today.", order: bySupplier,
    columns: [ITEM, ON_HAND, QUANTITY, ARRIVES, ORDER_ID, ["Unit price", "unit_price", price, "minor"], VALUE],
  },
  uncounted: {
    has: (row) => row.action === "place" && row.stock_unknown && !row.made, order: bySupplier,
    columns: [ITEM, SUPPLIER, QUANTITY, ARRIVES, ORDER_ID, VALUE],
  },
  make: {
    has: (row) => row.action === "place" && row.made, order: bySupplier,
    columns: [ITEM, ON_HAND, QUANTITY, ["Ready", "period", day, "date minor"], ORDER_ID],
  },
  chase: {
    has: having("expedite", "overdue"), empty: "Nothing to expedite or chase.", order: bySupplier,
    columns: [ITEM, SUPPLIER, ACTION, ON_HAND, ["Open", "quantity", count]],
  },
  cancel: {
    has: (row) => isSurplus(row) || row.action === "drop", empty: "Nothing to cancel.", order: bySupplier,
    columns: [ITEM, SUPPLIER, ACTION, ON_HAND, ["Open", "quantity", count], minor(VALUE)],
  },
  savings: {
    has: having("reduce", "defer", "close"), order: (a, b) => b.saves - a.saves || bySupplier(a, b),
    columns: [ITEM, SUPPLIER, ACTION, ON_HAND, ["Open", "quantity", count], ["Saves", "saves", money]],
  },
  unknown: {
    has: (row) => row.action === "cancel" && !isSurplus(row), order: bySupplier,
    columns: [ITEM, SUPPLIER, ACTION, ON_HAND, ["Open", "quantity", count], minor(VALUE)],
  },
  planned: {
    has: having("planned"), empty: "No order is planned.",
    order: (a, b) => compare(a.release_by, b.release_by) || bySupplier(a, b),
    columns: [RELEASE, ITEM, SUPPLIER, ON_HAND, QUANTITY, ARRIVES, minor(VALUE)],
  },
};
const CSV_COLUMNS = [
  "supplier", "item", "description", "action", "id", "order_id", "quantity", "release_by", "period", "due",
  "on_hand", "unit_price", "value",
  ["at_risk", atRisk], "unusual", "basis", "needed_by", "keep", "saves", "note", "made", "stock_unknown", "for",
  "purchase_id", "purchase_value", "supplier_minimum", "short_of_minimum", "called_by", "joined",
].map((column) => (Array.isArray(column) ? column : [column, column]));

function csvLink(name, rows, attributes = {}) {
  const link = make("a", { href: "#", download: `${name.replaceAll(/[^\p{L}\p{N}]+/gu, "-")}.csv`, ...attributes }, "CSV");
  link.addEventListener("click", () => { link.href = csvUrl(CSV_COLUMNS, rows); });
  return link;
}

// Long lists show their first rows, and the rest on request or in print.
function firstRows(name, columns, rows, limit) {
  const shown = isPrinting || shownInFull.has(name) ? rows : rows.slice(0, Math.max(limit, 0));
  const more = button(`Show all ${plural(rows.length, "line")}`, () => {
    shownInFull.add(name);
    showSections();
  });
  return [
    ...shown.map((row) => tableRow(columns, row, row.past_release ? "alarm" : "")),
    ...shown.length < rows.length ? [make("tr", { class: "more" }, make("td", { colspan: 3 }, more))] : [],
  ];
}

function purchaseRow({ id, value, minimum, short_of_minimum: short, called_by: item }) {
  const isInDoubt = value === null && minimum !== undefined;
  const words = [
    `${item} cannot wait.`,
    `${data.live ? `Purchase order ${id}` : "The purchase order"} ${value === null ? "has a line without a price" : `is worth ${money(value)}`}.`,
    minimum !== undefined && (isInDoubt ? `Check that it reaches the minimum of ${money(minimum)}.`
      : short ? `It is ${money(short)} short of the minimum of ${money(minimum)}, which known need does not reach at a sensible cost.`
        : `The minimum is ${money(minimum)}.`),
  ];
  return make("tr", { class: "purchase" }, make("td", { colspan: 3 }, small(words.filter(Boolean).join(" "), short || isInDoubt ? "alarm" : "")));
}

function supplierGroups(columns, rows) {
  const groups = new Map();
  for (const row of rows) groups.get(supplierOf(row))?.push(row) ?? groups.set(supplierOf(row), [row]);
  let room = FIRST_ROWS;
  return [...groups].map(([supplier, own]) => {
    const link = csvLink(`order ${supplier}`, own, { "aria-label": `CSV for ${supplier}` });
    const heading = make("th", { colspan: 2, scope: "rowgroup" }, supplier, make("span", {}, plural(own.length, "line")), link);
    const rest = columns.slice(2).map((column) => make("th", cellKind(column), column === VALUE ? worth(own) : ""));
    const lines = firstRows(`order ${supplier}`, columns, own, room);
    room -= own.length;
    const purchases = new Map(own.filter((row) => row.purchase).map((row) => [row.purchase.id, row.purchase]));
    return make("tbody", {}, make("tr", { class: "supplier" }, heading, rest), [...purchases.values()].map(purchaseRow), lines);
  });
}

function matching() {
  const typed = byId("filter").value.trim().toLowerCase(), supplier = byId("supplier").selectedIndex;
  const text = (row) => [row.item, row.description, row.supplier, row.id, row.order_id, row.purchase_id, row.for, atRisk(row)].join("\n");
  return work.rows.filter((row) => (!supplier || supplierOf(row) === byId("supplier").value)
    && (!typed || text(row).toLowerCase().includes(typed)));
}

function showSections() {
  const all = matching(), isFiltered = all.length < work.rows.length, found = {};
  for (const [id, section] of Object.entries(SECTIONS)) {
    const rows = found[id] = all.filter(section.has).sort(section.order);
    const isUsed = ([, field]) => field === whole || rows.some((row) => (row[field] ?? null) !== null);
    const columns = section.columns.filter(isUsed);
    const bodies = id === "order" && rows.some((row) => row.supplier) ? supplierGroups(columns, rows)
      : make("tbody", {}, firstRows(id, columns, rows, FIRST_ROWS));
    byId(id).replaceChildren(rows.length ? make("table", {}, tableHead(columns), bodies)
      : make("p", {}, isFiltered ? "Nothing here matches." : section.empty));
    if (!section.empty) byId(`${id}-section`).hidden = !rows.length;
    const saved = rows.reduce((sum, row) => sum + (row.saves ?? 0), 0);
    const total = saved ? `, to save ${money(saved)}` : columns.some(([name]) => name === "Value") ? `, worth ${worth(rows)}` : "";
    byId(`${id}-sum`).replaceChildren(...rows.length ? [plural(rows.length, "line") + total, csvLink(id, rows)] : []);
  }
  // "Nothing to cancel" would be an all-clear that lotstream cannot give.
  byId("cancel-section").hidden = !found.cancel.length && found.unknown.length > 0;
  const items = new Set(all.map((row) => row.item)), typed = byId("filter").value.trim().toLowerCase();
  const late = work.late.filter(({ item }) => items.has(item) || (!byId("supplier").selectedIndex && item.toLowerCase().includes(typed)));
  const lateColumns = [
    ["Item", "item"], ["Units", "units", count, "alarm"],
    ["From", (row) => (row.since === null ? "earlier" : day(row.since)), String, "date"], ["Until", "until", day, "date"],
  ];
  byId("late").replaceChildren(late.length
    ? make("table", {}, tableHead(lateColumns), make("tbody", {}, firstRows("late", lateColumns, late, FIRST_ROWS)))
    : make("p", {}, isFiltered ? "Nothing here matches." : "Nothing, as the book stands."));
  showGlance(found, new Set(late.map((row) => row.item)).size);
}

function showGlance({ order, uncounted, make: toMake, chase, cancel, unknown, planned }, short) {
  const some = (n, isCut) => `${count(n)}${isCut ? "+" : ""}`, cut = work.cut ?? {};
  const tile = (id, name, value, remark, kind = "") => make("a", { href: `#${id}-section`, class: kind },
    make("span", {}, name), make("strong", {}, value), small(remark));
  byId("glance").replaceChildren(
    tile("order", "To order", some(order.length, cut.today), worth(order) && `worth ${worth(order)}`),
    ...uncounted.length ? [tile("uncounted", "To count first", some(uncounted.length, cut.today), "", "alarm")] : [],
    ...toMake.length ? [tile("make", "To make", some(toMake.length, cut.today), "")] : [],
    tile("chase", "To expedite or chase", some(chase.length, cut.today), "", chase.length ? "alarm" : ""),
    byId("cancel-section").hidden
      ? tile("unknown", "No known demand", some(unknown.length, cut.today), worth(unknown) && `worth ${worth(unknown)}`)
      : tile("cancel", "To cancel", some(cancel.length, cut.today), worth(cancel) && `worth ${worth(cancel)}`),
    tile("planned", byId("planned-title").textContent, some(planned.length, cut.planned), worth(planned) && `worth ${worth(planned)}`),
    tile("late", "Items short", some(short, cut.late), "", short ? "alarm" : ""));
}

// A file can be opened long after it was written, so its age goes by the reader's clock.
function showAge() {
  const asOf = data.live ? work.oldest : work.as_of;
  const hours = Math.max((data.live ? work.made_at : Date.now() / 1000) - asOf, 0) / HOUR;
  const age = hours < 1 ? "under an hour" : hours < 48 ? plural(Math.floor(hours), "hour") : plural(Math.floor(hours / 24), "day");
  byId("age").textContent = asOf === null ? `From the events until ${moment(work.made_at)}.`
    : `${data.live && asOf === work.as_of ? "The newest position" : "The oldest sheet"} is from ${moment(asOf)}, ${age} ago.`;
  // The daemon knows the workdays, and has a warning of its own for data that is too old.
  byId("age").classList.toggle("alarm", !data.live && asOf !== null && hours >= 24);
}

function showWorklist() {
  const long = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
  byId("today").textContent = today === undefined ? "" : `${data.live ? "Today is" : "For"} ${day(today, long)}`;
  showAge();
  if (!work.has_clock) byId("planned-title").textContent = "Planned orders";
  for (const row of work.rows) {
    if (row.needed === false) row.action = "drop";
    if (row.action === "place") ordered.set(row.item, row);
    if (row.action === "cancel" && !cancelled.has(row.item)) cancelled.set(row.item, row);
  }
  if (!data.live) {  // only a daemon's orders keep their ids
    for (const row of work.rows) for (const id of ["order_id", "purchase_id"]) delete row[id];
  }
  byId("warnings").replaceChildren(...work.warnings.map((words) => make("li", {}, words[0].toUpperCase() + words.slice(1))));
  byId("left-out").hidden = !work.left_out?.length;
  byId("left-out").lastChild.replaceChildren(...(work.left_out ?? []).map((words) => make("li", {}, words)));
  for (const [name, isCut] of Object.entries(work.cut ?? {})) byId(`${name}-cut`).hidden = !isCut;

  const suppliers = [...new Set([...work.rows].sort(bySupplier).map(supplierOf))];
  byId("supplier").append(...suppliers.map((name) => make("option", { value: name }, name)));
  byId("supplier").hidden = !work.rows.some((row) => row.supplier);
  byId("filter").value = work.query ?? "";
  byId("tools").addEventListener("input", showSections);
  byId("tools").addEventListener("submit", (event) => {
    event.preventDefault();
    const isPartial = work.query || Object.values(work.cut ?? {}).includes(true);
    if (isPartial) location.search = new URLSearchParams({ q: byId("filter").value.trim() });
  });
  byId("print").addEventListener("click", () => print());
  for (const [name, value] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(name, () => {
      isPrinting = value;
      showSections();
    });
  }
  showSections();
}
