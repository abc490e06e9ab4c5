// The buyer's page. The address says what is chosen, the source has the items, and a view shows them.
import { data } from "../common/data.js";
import { byId, fill, make, paragraph, showTitle } from "../common/dom.js";
import { TO_ORDER } from "./actions.js";
import { addressWith, chosen } from "./address.js";
import { excessView } from "./excess.js";
import { showAge, showChecks, showCut, showFilter, showOutage, showSuppliers } from "./header.js";
import { itemsView } from "./item_list.js";
import { itemView } from "./item_view.js";
import { lists } from "./lists.js";
import { keepingPlace, withKey } from "./place.js";
import { hasWholeOrders, purchaseOrders } from "./purchase_order.js";
import { salesView } from "./sales.js";
import { Selection } from "./selection.js";
import { source } from "./source.js";
import { spendView } from "./spend.js";
import { todayView } from "./today.js";

const VIEWS = new Map([
  ["today", { title: "Today", draw: todayView }],
  ["sales", { title: "Late sales", draw: salesView }],
  ["items", { title: "Items", draw: itemsView }],
  ["spend", { title: "Spend", draw: spendView }],
  ["excess", { title: "Excess", draw: excessView }],
]);
const REFRESH_MS = 30_000;
const TYPING_MS = 200;

/** What is shown: the reader's choices, and the selection for them. That is null without an answer. */
let shown = { choices: chosen(), selection: null };
let latestUpdate = 0;
let typingTimer;
let statusTime = Date.now();

const isShown = (choices) => JSON.stringify(choices) === JSON.stringify(shown.choices);
const viewOf = ({ view }) => (VIEWS.has(view) ? view : "today");

/** An open item is shown whatever the filter is. A search for its name also brings its parts. */
const filterOf = (choices) => (choices.item ? { q: choices.item, supplier: "" } : choices);

function drawLinks(choices) {
  const links = [...VIEWS].map(([view, { title }]) => {
    const current = view === viewOf(choices) && !choices.item ? "page" : undefined;
    return make(
      "a",
      { href: addressWith({ view, item: "" }), "aria-current": current, "data-key": view },
      title,
    );
  });
  fill(
    byId("views"),
    links,
    source.isLive && make("a", { href: "history", "data-key": "past" }, "History"),
  );
}

function contentOf({ choices, selection }) {
  if (!selection) return paragraph("This cannot be shown until the daemon answers.", "alarm");
  return choices.item
    ? itemView(selection, choices.item)
    : VIEWS.get(viewOf(choices)).draw(selection);
}

function draw() {
  const { choices, selection } = shown;
  const isToday = viewOf(choices) === "today" && !choices.item;
  const orders =
    isToday && selection && hasWholeOrders(selection) ? TO_ORDER.rowsOf(selection) : [];
  keepingPlace(() => {
    drawLinks(choices);
    showChecks(isToday);
    showFilter(choices.item ? null : selection, choices, clearFilter);
    showCut(choices.item ? null : selection?.loaded, wholeSelection);
    if (selection) showSuppliers(selection.loaded, choices.supplier);
    fill(byId("view"), contentOf(shown));
    fill(byId("purchase-orders"), purchaseOrders(orders));
    fill(byId("print"), orders.length ? "Print purchase order" : "Print");
  });
}

function noteOutage(error) {
  lists.staleSince = error ? source.status.made_at : null;
  showOutage(error);
}

/** Get the items for the address, and draw them unless a later update has begun meanwhile. */
async function update() {
  clearTimeout(typingTimer);
  const own = ++latestUpdate;
  const choices = chosen();
  const filter = filterOf(choices);
  let selection = isShown(choices) ? shown.selection : null;
  if (!selection) byId("view").ariaBusy = true;
  try {
    selection = new Selection(await source.items(filter), filter);
  } catch (error) {
    if (!source.isLive) throw error;
    noteOutage(error);
  }
  if (own !== latestUpdate) return;
  shown = { choices, selection };
  byId("view").ariaBusy = false;
  draw();
}

/** Return all items for what the reader has last chosen, or null if the daemon does not send them. */
async function wholeSelection() {
  while (!isShown(chosen())) await update();
  if (shown.selection && !shown.selection.loaded.isWhole && !shown.choices.item) {
    source.wantsAll = true;
    byId("view").ariaBusy = true;
    await update();
    if (!shown.selection?.loaded.isWhole) return null;
  }
  return shown.selection;
}

function clearFilter() {
  byId("search").focus();
  location.hash = addressWith({ q: "", supplier: "" });
}

/** Follow a link or Back. If what had the focus is gone, that goes to where the reader now is. */
async function followAddress() {
  const left = shown.choices.item;
  byId("search").value = chosen().q;
  await update();
  const heading = byId("view").querySelector("h2");
  if (shown.choices.item) {
    scrollTo(0, 0);
    heading?.focus();
  } else if (document.activeElement === document.body) {
    (withKey(`item ${left}`) ?? heading)?.focus();
  }
}

function search() {
  history.replaceState(null, "", addressWith({ q: byId("search").value, item: "" }));
  byId("view").ariaBusy = true;
  clearTimeout(typingTimer);
  if (source.isLive) typingTimer = setTimeout(update, TYPING_MS);
  else update();
}

let refreshTimer;

/** Ask the daemon again. An answer that takes it long is asked for less often. */
async function refresh() {
  clearTimeout(refreshTimer);
  const started = Date.now();
  if (source.isLive && !document.hidden) {
    const before = shownState();
    try {
      await source.renew();
      statusTime = Date.now();
      noteOutage(null);
    } catch (error) {
      noteOutage(error);
    }
    if (shownState() !== before || !shown.selection) await update();
  }
  showAge((Date.now() - statusTime) / 1000);
  clearTimeout(refreshTimer);
  refreshTimer = setTimeout(refresh, Math.max(REFRESH_MS, 10 * (Date.now() - started)));
}

/** Return all that a redraw depends on, beside the reader's choices. */
const shownState = () => JSON.stringify({ ...source.status, made_at: lists.staleSince });

function drawForPrint(isPrinting) {
  lists.isPrinting = isPrinting;
  draw();
}

lists.redraw = draw;
lists.wholeSelection = wholeSelection;
byId("search").addEventListener("input", search);
byId("tools").addEventListener("submit", (event) => {
  event.preventDefault();
  if (source.isLive) update();
});
byId("supplier").addEventListener("change", ({ target }) => {
  location.hash = addressWith({ supplier: target.value, item: "" });
});
byId("print").addEventListener("click", async () => {
  if (await wholeSelection()) print();
});
addEventListener("hashchange", followAddress);
addEventListener("beforeprint", () => drawForPrint(true));
addEventListener("afterprint", () => drawForPrint(false));
document.addEventListener("visibilitychange", refresh);

showTitle(data.title);
showAge(0);
showChecks(false);
byId("search").value = chosen().q;
update();
refreshTimer = setTimeout(refresh, REFRESH_MS);
