// The page of costs against the optimum. A daemon's also has its latest orders and rejections.
import { day, moment, periodOf, withDays } from "../common/calendar.js";
import { headingWithCsv } from "../common/csv.js";
import { data } from "../common/data.js";
import { byId, facts, fill, make, paragraph, showTitle, small } from "../common/dom.js";
import { blockColumn, column, numberColumn, table } from "../common/table.js";
import { count, money, ratio, sentences, share } from "../common/text.js";
import { headingWithLink, showItems } from "./items.js";
import { showRules } from "./rules.js";

const dayOfLabel = (label) => day(periodOf(label));
const CLOSED_COLUMNS = [
  blockColumn("Order", (row) => [
    row.order_id,
    small(row.unusual && `Unusual: ${row.unusual}`, "alarm"),
  ]),
  column("Release by", "release_by", dayOfLabel, "date"),
  numberColumn("Quantity", "quantity", count),
  column("Arrives", "period", dayOfLabel, "date"),
  blockColumn("Why", (row) => small(withDays(row.why))),
];
const REJECTION_COLUMNS = [
  column("Time", (row) => moment(row.time), String, "date"),
  column("Topic", "topic"),
  column("Reason", "reason"),
  column("Message", "message"),
  column("Payload", "payload"),
];

function showTotals({ summary, calendar, advice, live }) {
  const withRecent = (show, name) => [
    show(summary[name]),
    `recent_${name}` in summary && small(`${show(summary[`recent_${name}`])} in the last 90 days`),
  ];
  const words = sentences(
    `Calendar: ${calendar.name}.`,
    summary.guaranteed
      ? "The ratio of every item is guaranteed to be at most 2."
      : "The bound of 2 is not guaranteed for every item.",
    advice && `Note: ${advice}.`,
    live && "Totals may trail by one audit.",
  );
  const totals = [
    ["Items", count(summary.items)],
    ["Orders", count(summary.orders)],
    ["Cost", money(summary.online_cost)],
    ["Optimal cost", money(summary.optimal_cost)],
    ["Ratio", withRecent(ratio, "ratio")],
    ["Worst ratio", ratio(summary.worst_ratio)],
    ["Units", count(summary.units)],
    ["Units late", count(summary.late_units)],
    ["Fill rate", withRecent(share, "fill_rate")],
    ["Purchase orders", summary.purchase_orders && count(summary.purchase_orders)],
    ["Cost of purchase orders", summary.purchase_orders && money(summary.supplier_cost)],
    ["Deadline closes", summary.deadline_closes && count(summary.deadline_closes)],
  ];
  fill(byId("subtitle"), words);
  fill(byId("totals"), facts(totals, "tiles"));
}

/** Return a table that scrolls by itself, also from the keyboard. */
function scrollingTable(label, columns, rows, none) {
  if (!rows.length) return paragraph(none, "soft");
  const attributes = { class: "scroll", tabindex: 0, role: "region", "aria-label": label };
  return make("div", attributes, table(columns, rows));
}

function showHistory({ made_at: madeAt, closed, closed_is_cut: isCut, rejections }) {
  fill(byId("made-at").firstChild, `As of ${moment(madeAt)}.`);
  fill(
    byId("closed"),
    headingWithLink("Latest closed orders", "closed.csv"),
    scrollingTable("Closed orders", CLOSED_COLUMNS, closed, "Nothing has been ordered yet."),
    paragraph(isCut && "These are the latest, and the CSV has all.", "soft"),
  );
  fill(
    byId("rejections"),
    headingWithCsv("Latest rejections", "rejections", REJECTION_COLUMNS, rejections),
    scrollingTable("Rejections", REJECTION_COLUMNS, rejections, "None since the daemon started."),
  );
  for (const id of ["made-at", "closed", "rejections"]) byId(id).hidden = false;
}

showTitle(data.title);
if (data.live) showHistory(data.live);
showRules();
showTotals(data);
showItems();
