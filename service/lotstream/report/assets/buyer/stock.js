// An item's projected stock. Its chart, its lines and the dates in its reasons all come from here.
import { day } from "../common/calendar.js";
import { stockChart } from "../common/chart.js";
import { count } from "../common/text.js";
import { lineName } from "./items.js";

const MILLION = 1e6; // sums are in millionths, which are exact

export const isExpedited = (receipt) =>
  receipt.kind === "ordered" && receipt.needed_by !== undefined;

/** Return when a receipt is due. One that is overdue is taken to come at once. */
export const promisedArrival = (receipt) => Math.max(receipt.due, receipt.owner.first);

/** Return when a receipt comes if the buyer follows the advice. */
export const advisedArrival = (receipt) =>
  isExpedited(receipt) ? receipt.needed_by : promisedArrival(receipt);

export const periodOfIssue = (issue, item) => Math.max(issue.period ?? item.first, item.first);

/** Give each period with the units that are forecast for it, rounded as the planner does. */
function* forecastByPeriod({ forecast, last: end }) {
  let before = 0;
  let given = 0;
  for (const [first, last, units] of forecast) {
    const left = Math.round(units * MILLION);
    for (let period = first; period <= Math.min(last, end); period++) {
      const share = Math.floor((left * (period + 1 - first)) / (last + 1 - first));
      const total = Math.round((before + share) / MILLION);
      if (total > given) yield [period, total - given];
      given = total;
    }
    before += left;
  }
}

/**
 * Return the stock at the end of the first period, and of each in which it changes.
 * `arrivalOf` gives a receipt's period, or null to leave it out.
 */
export function projectedStock(item, arrivalOf = advisedArrival) {
  const changes = new Map([[item.first, 0]]);
  const add = (period, units) =>
    changes.set(period, (changes.get(period) ?? 0) + Math.round(units * MILLION));
  item.receipts.forEach((receipt, place) => {
    const period = arrivalOf(receipt, place);
    if (period !== null) add(period, receipt.quantity);
  });
  for (const issue of item.issues) add(periodOfIssue(issue, item), -issue.quantity);
  for (const [period, units] of forecastByPeriod(item)) add(period, -units);
  let stock = Math.round(item.stock * MILLION);
  return [...changes]
    .sort(([a], [b]) => a - b)
    .map(([period, change]) => {
      stock += change;
      return [period, stock / MILLION];
    });
}

/** Return the runs of periods in which the stock is below a level. The last may have no end. */
export function runsBelow(points, level) {
  const runs = [];
  let run = null;
  for (const [period, stock] of points) {
    if (stock < level && !run) {
      run = { from: period, until: Infinity };
      runs.push(run);
    } else if (stock >= level && run) {
      run.until = period;
      run = null;
    }
  }
  return runs;
}

export function nameOfReceipt(receipt) {
  if (receipt.kind === "planned") return `the order planned for ${day(receipt.release)}`;
  if (receipt.kind === "other")
    return receipt.owner.passed_on ? "other items" : "units that come in";
  return receipt.kind === "to_place"
    ? `the order to place (${receipt.order_id})`
    : lineName(receipt);
}

/** Draw the stock as advised. `other` may have the `points` and `name` of another course, and a `mark`. */
export function stockFigure(item, other = undefined) {
  const points = projectedStock(item);
  const orders = item.receipts.filter((receipt) => receipt.kind !== "other" && receipt.quantity);
  const end = Math.max(
    item.first + 6,
    ...[points, other?.points ?? points].map((own) => own.at(-1)[0]),
  );
  // Far on, the other course falls without end, and would squeeze all else.
  const otherPoints = other?.points.filter(([period]) => period <= (other.through ?? end)) ?? [];
  const levels = otherPoints.map(([, stock]) => stock);
  const { chart, legend, drawn } = stockChart([item.first, end], points, item.safety_stock, levels);
  const stockAt = new Map(points);
  const arrivals = orders.map((receipt) => {
    const period = advisedArrival(receipt);
    const tip = `${day(period)}: ${count(receipt.quantity)} from ${nameOfReceipt(receipt)}`;
    return chart.dot(`order ${receipt.kind}`, period, stockAt.get(period), tip);
  });
  const keys = [
    ...legend,
    orders.some((receipt) => receipt.kind !== "planned") && ["order", "arrival"],
    orders.some((receipt) => receipt.kind === "planned") && ["planned", "planned arrival"],
    other && ["without", other.name],
  ];
  const title = `Projected stock, with booked demand${item.forecast.length ? " and the forecast" : ""}`;
  return chart.figure(title, keys, [
    drawn,
    other && chart.steps("without", otherPoints, other.through),
    other?.mark !== undefined && chart.mark("need", other.mark, day(other.mark)),
    arrivals,
  ]);
}
