// The live page's first screen: what to do, what is to be released, will be late, and was just ordered.
const released = (order) => order.release_by ?? order.period;

function netting({ type, trigger: { netting: sums } }) {
  const lines = [
    [`Demand through ${day(sums.through)}`, sums.demand, true], ["Safety stock", sums.safety_stock],
    ["Anticipated", sums.anticipated], [sums.stock < 0 ? "Units owed" : "Stock", 0 - sums.stock, true],
    [type === "planned" ? "On order or planned" : "On order", 0 - sums.on_order],
    ["Whole packs", sums.added_by_packs],
    ["Up to the minimum", sums.added_by_minimum], ["To order", sums.lot, true],
  ];
  return make("dl", { class: "netting" }, lines.filter(([, units, always]) => units || always)
    .flatMap(([name, units]) => [make("dt", {}, name), make("dd", {}, count(units))]));
}

function explanation(order) {
  const changes = [
    ..."amended_quantity" in order ? [`${count(order.amended_quantity)} units`] : [],
    ..."amended_period" in order ? [day(order.amended_period)] : [],
  ];
  const words = order.why.replaceAll(/\d{4}-\d\d-\d\d(?!T)/g, (label) => day(label));
  return make("div", {},
    make("p", {}, `${order.order_id}: ${words}`),
    changes.length ? make("p", {}, `Since amended to ${changes.join(", ")}.`) : [],
    order.trigger.netting ? netting(order) : []);
}

function whyButton(order) {
  return button("Why", (node) => {
    const row = node.closest("tr"), open = node.getAttribute("aria-expanded") === "true";
    node.setAttribute("aria-expanded", !open);
    if (open) row.nextSibling.remove();
    else row.after(make("tr", { class: "why" }, make("td", { colspan: 5 }, explanation(order))));
  }, { "aria-expanded": false, "aria-label": `Why ${order.order_id}` });
}

function listOrders(id, orders, when, empty) {
  table(id, [
    [when, released, day, "date"], ["Item", "item", itemLink],
    ["Quantity", (order) => order.amended_quantity ?? order.quantity, count],
    ["For", (order) => order.amended_period ?? order.period, day, "date"],
    ["", (order) => order, whyButton],
  ], orders, empty, (order) => (order.past_release ? "alarm" : ""));
}

function instruction({ action, id, order_id, period, due, closed, needed }) {
  const name = id ?? order_id ?? "the line without a number";
  const waiting = closed === undefined || closed === today ? "" : `; waiting since ${day(closed)}`;
  return {
    place: () => `Place ${name}, for ${day(period)}${waiting}${needed ? "" : "; no longer needed"}`,
    expedite: () => `Expedite ${name} from ${day(due)} to ${day(period)}`,
    overdue: () => `Chase ${name}, overdue since ${day(period)}`,
    cancel: () => `Cancel ${name}, due ${day(period)}`,
  }[action]();
}

function showLists({ advice, planned, late, closed, cut }) {
  // Where a list was cut short and all of it counts, there may be more.
  const some = (rows, of, more) => `${count(rows.length)}${more && rows.length === of.length ? "+" : ""}`;
  const next = planned.filter((order) => released(order) === released(planned[0]));
  const fresh = closed.filter((order) => released(order) === today);
  const short = [...new Set(late.map((row) => row.item))];
  const long = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
  byId("today").textContent = today === undefined ? "" : `Today is ${day(today, long)}`;
  tiles("glance", [
    next.length ? [`To release ${day(released(next[0]))}`, some(next, planned, cut.planned)]
      : ["To release", "0"],
    ["Items short", some(short, short, cut.late && short.length), short.length ? "alarm" : ""],
    ...today === undefined ? [] : [["Released today", some(fresh, closed, cut.closed)]],
    ["Fill rate", share(data.summary.fill_rate)],
  ]);
  table("advice", [
    ["Item", "item", itemLink], ["Action", instruction], ["Quantity", "quantity", count],
    ["Sales lines at risk", "at_risk", String, "minor"],
  ], advice, cut.advice ? "None among the items that were checked." : "Nothing to place, chase or cancel.");
  listOrders("open", planned, "Release", "No order is planned.");
  listOrders("closed", closed, "Released", "Nothing has been ordered yet.");
  table("late", [
    ["Item", "item", itemLink], ["Units", "units", count, "alarm"],
    ["From", (row) => (row.since === null ? "earlier" : day(row.since)), String, "date"],
    ["Until", "until", day, "date"],
  ], late, cut.late ? "None among the items that were checked." : "Nothing, as the book stands.");
  for (const [name, isCut] of Object.entries(cut)) byId(`${name}-cut`).hidden = !isCut;
}
