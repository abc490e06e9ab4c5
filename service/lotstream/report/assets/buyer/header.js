// What stands above every view: the day, the age of the data, the filter and the warnings.
import { fullDay, moment } from "../common/calendar.js";
import { button, byId, fill, make } from "../common/dom.js";
import { capitalised, compareNames, count, plural, sentences } from "../common/text.js";
import { foldedPart } from "./lists.js";
import { source } from "./source.js";

const HOUR = 3600;

function ago(seconds) {
  const hours = Math.floor(seconds / HOUR);
  if (hours < 1) return "under an hour ago";
  return `${hours < 48 ? plural(hours, "hour") : plural(Math.floor(hours / 24), "day")} ago`;
}

/** Show the day and the age of the data, which is so many seconds older than the status says. */
export function showAge(secondsSinceStatus) {
  const { today, oldest, newest, made_at: madeAt } = source.status;
  // A file can be opened long after it was written, so its age goes by the reader's clock.
  const age = (source.isLive ? madeAt + secondsSinceStatus : Date.now() / 1000) - oldest;
  const what = oldest === newest ? "The newest position" : "The oldest sheet";
  fill(byId("today"), today !== null && `${source.isLive ? "Today is" : "For"} ${fullDay(today)}`);
  fill(
    byId("age"),
    sentences(
      oldest !== null && `${what} is from ${moment(oldest)}, ${ago(age)}.`,
      source.isLive && `Updated ${moment(madeAt)}.`,
    ),
  );
  // A daemon knows the workdays, and has a warning of its own for data that is too old.
  byId("age").classList.toggle("alarm", !source.isLive && age >= 24 * HOUR);
}

/** Say that the daemon does not answer, or with no `error` that it does. */
export function showOutage(error) {
  const cause = error?.name === "Error" && `It says: ${error.message}`;
  const words = error
    ? sentences(
        `The daemon has not answered since ${moment(source.status.made_at)}, so this page may be out of date.`,
        cause,
      )
    : "";
  if (byId("outage").textContent !== words) fill(byId("outage"), words); // else it is read out again
}

export function showChecks(isShown) {
  const { warnings, left_out: leftOut = [] } = source.status;
  const list = make(
    "ul",
    { id: "warnings", class: "warnings" },
    warnings.map((words) => make("li", {}, foldedPart(words, capitalised(words)))),
  );
  const columns = make(
    "ul",
    {},
    leftOut.map((words) => make("li", {}, words)),
  );
  fill(
    byId("checks"),
    warnings.length > 0 && list,
    isShown &&
      leftOut.length > 0 &&
      foldedPart("left out", "Columns that this plan leaves out", columns),
  );
}

let offeredSuppliers = null;

export function showSuppliers(loaded, supplier) {
  const names = [
    ...new Set([...(source.status.suppliers ?? []), ...loaded.suppliers, supplier]),
  ].filter(Boolean);
  if (
    names.length !== offeredSuppliers?.size ||
    !names.every((name) => offeredSuppliers.has(name))
  ) {
    offeredSuppliers = new Set(names);
    const option = (name, words) => Object.assign(make("option", {}, words), { value: name });
    fill(
      byId("supplier"),
      option("", "All suppliers"),
      names.sort(compareNames).map((name) => option(name, name)),
    );
  }
  byId("supplier").value = supplier;
  byId("supplier").hidden = !names.length;
}

/** Say what the filter is and what it has found, so that no list is taken for the whole. */
export function showFilter(selection, { q, supplier }, clear) {
  const parts = [q.trim() && `“${q.trim()}”`, supplier && `the supplier ${supplier}`].filter(
    Boolean,
  );
  if (!(parts.length && selection)) return fill(byId("filter"));
  const { isWhole, count: found } = selection.loaded;
  const filter = parts.join(" and ");
  const words = selection.items.length
    ? `Only for ${filter}: ${plural(isWhole ? selection.items.length : found, "item")}.`
    : `Nothing is found for ${filter}. lotstream knows of no such item or open order, so it cannot say that one is on time.`;
  return fill(
    byId("filter"),
    words,
    button("Clear the filter", clear, { class: "control", "data-key": "clear" }),
  );
}

/** Say if the daemon has held items back. */
export function showCut(loaded, loadAll) {
  if (!loaded || loaded.isWhole) return fill(byId("cut"));
  const words = sentences(
    `Only the ${count(loaded.all.length)} most urgent of ${count(loaded.count)} items are loaded.`,
    loaded.hasAllUrgent
      ? "Today's actions and the late sales are whole, but other lists and sums are not."
      : "So no list or sum is whole.",
    "A search or a supplier looks through all.",
  );
  return fill(
    byId("cut"),
    words,
    button("Load all items", loadAll, { class: "control", "data-key": "all" }),
  );
}
