// Periods are the calendar's numbers, so that the next period is always one more.
import { data } from "./data.js";

const DAY_SECONDS = 86_400;
const { name: calendarName, timezone, ...origin } = data.calendar;
const isNumbered = calendarName === "numbered";
const hasDates = ["day", "week", "month"].includes(calendarName);

/** Return the start of a period. A date is given as its midnight in UTC. */
function startOf(period) {
  if (calendarName === "month") return new Date(Date.UTC(Math.floor(period / 12), period % 12));
  return new Date(Date.parse(origin.label) + (period - origin.period) * origin.seconds * 1000);
}

/** Return the period that a message names by its date, its time or its number. */
export function periodOf(label) {
  if (isNumbered) return label;
  const start = new Date(label);
  if (calendarName === "month") return start.getUTCFullYear() * 12 + start.getUTCMonth();
  return origin.period + Math.round((start - Date.parse(origin.label)) / 1000 / origin.seconds);
}

/** Spell a period for a spreadsheet. */
export function labelOf(period) {
  if (isNumbered || period === undefined || period === null) return period;
  const time = startOf(period).toISOString();
  return hasDates ? time.slice(0, 10) : time;
}

/** Return how many periods make so many days. Numbered periods never do. */
export function periodsIn(days) {
  if (isNumbered) return Infinity;
  return Math.ceil(calendarName === "month" ? days / 30.5 : (days * DAY_SECONDS) / origin.seconds);
}

/** The weeks that sums are shown by, or the periods themselves if those are longer. */
export const weeks = {
  noun: { month: "month", numbered: "period" }[calendarName] ?? "week",
  periods: isNumbered ? 1 : periodsIn(7),
  /** Return the first period of a period's week. Day 1 is a Monday. */
  startOf(period, today) {
    const first = calendarName === "day" ? 1 : today;
    return period - ((period - first) % this.periods);
  },
};

const SHORT_DAY = { weekday: "short", day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit" };
const STYLES = {
  day: SHORT_DAY,
  week: { day: "numeric", month: "short" },
  month: { month: "short" },
};
const namesOfPeriods = new Map(); // formatting is slow, and a list has few periods in many rows
const shownToday = data.status?.today ?? data.live?.today ?? null;

function spelled(period, style, needsYear) {
  if (isNumbered) return `period ${period}`;
  const start = startOf(period);
  if (Number.isNaN(start.getTime())) return "a far date";
  const options = { ...style, timeZone: hasDates ? "UTC" : timezone };
  if (needsYear(start) || calendarName === "month") options.year = "numeric";
  const name = start.toLocaleString("en-GB", options).replace(",", "");
  return calendarName === "week" ? `the week of ${name}` : name;
}

/** Spell a period as in "Mon 2 Mar", with its year unless that is this one. */
export function day(period) {
  if (!namesOfPeriods.has(period)) {
    const style = STYLES[calendarName] ?? { ...SHORT_DAY, ...CLOCK };
    const isOtherYear = (start) =>
      shownToday === null || start.getUTCFullYear() !== startOf(shownToday).getUTCFullYear();
    namesOfPeriods.set(period, spelled(period, style, isOtherYear));
  }
  return namesOfPeriods.get(period);
}

/** Spell a period in full, as in "Monday 2 March 2026". */
export function fullDay(period) {
  const style = { ...(STYLES[calendarName] ?? { ...SHORT_DAY, ...CLOCK }), month: "long" };
  if (style.weekday) style.weekday = "long";
  return spelled(period, style, () => true);
}

/** Spell the dates in one of lotstream's sentences as `day` does, but for those in `names`. */
export function withDays(text, names = []) {
  if (!hasDates) return text;
  const [name, ...others] = names.filter((one) => /\d{4}-\d\d-\d\d/.test(one));
  if (name)
    return text
      .split(name)
      .map((part) => withDays(part, others))
      .join(name);
  return text.replaceAll(/(?<= )\d{4}-\d\d-\d\d(?=[ ,;.]|$)/g, (label) => day(periodOf(label)));
}

/** Spell a Unix time in the calendar's zone. */
export function moment(seconds) {
  const options = { ...SHORT_DAY, ...CLOCK, timeZone: timezone };
  return new Date(seconds * 1000).toLocaleString("en-GB", options).replace(",", "");
}
