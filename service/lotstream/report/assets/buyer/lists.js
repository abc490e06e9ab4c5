// The parts of a list: its first rows, its CSV, and rows that open. What is open outlives a redraw.
import { moment } from "../common/calendar.js";
import { saveCsv } from "../common/csv.js";
import { button, make, paragraph, small } from "../common/dom.js";
import { tableOf, tableRow, usedColumns } from "../common/table.js";
import { count, money, plural } from "../common/text.js";
import { addressWith } from "./address.js";

const FIRST_ROWS = 20;
const MORE_ROWS = 500;

/** How the lists are shown. `main.js` gives them the two functions. */
export const lists = {
  /** How many rows each list shows, if the reader has asked for more. */
  lengths: new Map(),
  /** The keys of the rows and the folded lists that are open. */
  opened: new Set(),
  isPrinting: false,
  /** The Unix time of what is shown, while the daemon does not answer. */
  staleSince: null,
  /** Draw the view again. */
  redraw: undefined,
  /** Get any items that the daemon has held back, and return the selection from all. */
  wholeSelection: undefined,
};

/** A `data-key` names an element from one redraw to the next, so that it can keep the focus. */
export function itemLink(name, words = name) {
  return make("a", { href: addressWith({ item: name }), "data-key": `item ${name}` }, words);
}

export const itemCell = (item) => [itemLink(item.name), small(item.description)];

/** Add up the lines' values. A plus says that some have none. */
export function worth(lines) {
  let cents = 0;
  let priced = 0;
  for (const { value } of lines) {
    if (value === undefined || value === null) continue;
    cents += Math.round(value * 100);
    priced++;
  }
  return priced ? `${money(cents / 100)}${priced < lines.length ? "+" : ""}` : "";
}

export const sizeAndWorth = (lines, noun = "line") =>
  [plural(lines.length, noun), worth(lines)].filter(Boolean).join(", worth ");

/** Say that a list is empty. That is an all-clear only for the items that the page has seen. */
function nothing(list, selection) {
  const { isWhole, hasAllUrgent } = selection.loaded;
  if (!(list.isUrgent ? hasAllUrgent : isWhole)) return "None among the items that are loaded.";
  const words = selection.words || selection.supplier ? "None for this filter." : list.empty;
  return lists.staleSince ? `${words} That was so on ${moment(lists.staleSince)}.` : words;
}

/** Return a button that saves a list, or those of its rows that pass a test. */
export function csvButton(list, name = list.id, label = list.title, isWanted = () => true) {
  const save = async () => {
    const selection = await lists.wholeSelection();
    if (!selection) return;
    const rows = list.rowsOf(selection).filter(isWanted);
    saveCsv(name, list.csv, list.csvRows?.(rows) ?? rows);
  };
  return button("CSV", save, {
    class: "control",
    "aria-label": `CSV of ${label}`,
    "data-key": `csv ${name}`,
  });
}

/** Return a part that shows only its summary until it is opened. */
export function foldedPart(key, summary, content) {
  const part = make("details", {}, make("summary", { "data-key": key }, summary), content);
  part.open = lists.opened.has(key);
  part.addEventListener("toggle", () =>
    part.open ? lists.opened.add(key) : lists.opened.delete(key),
  );
  return part;
}

/** Return a button that opens the details of a row below it. */
export function opener(key, words) {
  const toggle = () => {
    if (!lists.opened.delete(key)) lists.opened.add(key);
    lists.redraw();
  };
  return button(words, toggle, { "aria-expanded": lists.opened.has(key), "data-key": key });
}

/** Return the rows of a table, each followed by its details if it is open. */
export function bodyRows(list, columns, rows) {
  return rows.map((row) => {
    const details = lists.opened.has(list.keyOf?.(row)) && list.detailsOf(row);
    return [
      tableRow(columns, row),
      details && make("tr", { class: "why" }, make("td", { colspan: columns.length }, details)),
    ];
  });
}

function moreButton(list, shown, total) {
  const showMore = (node) => {
    const section = `#${node.closest("section").id}`;
    lists.lengths.set(list.id, shown + MORE_ROWS);
    lists.redraw();
    document.querySelectorAll(`${section} td:first-child > :is(a, button)`)[shown]?.focus();
  };
  const words =
    total - shown > MORE_ROWS
      ? `Show ${MORE_ROWS} more of ${count(total)}`
      : `Show all ${count(total)}`;
  return button(words, showMore, { class: "more", "data-key": `more ${list.id}` });
}

function listTable(list, rows) {
  const length = lists.isPrinting
    ? Infinity
    : (lists.lengths.get(list.id) ?? list.firstRows ?? FIRST_ROWS);
  const shown = rows.slice(0, length);
  const columns = usedColumns(list.columns, shown);
  const bodies =
    list.bodiesOf?.(columns, shown, rows) ?? make("tbody", {}, bodyRows(list, columns, shown));
  return [
    tableOf(columns, bodies),
    shown.length < rows.length && moreButton(list, shown.length, rows.length),
  ];
}

/**
 * Return a list as a section. Without rows, and without words for being `empty`, there is none.
 *
 * A list has an `id`, a `title`, `rowsOf` a selection, `columns`, and those of its `csv`. It may
 * have a `note`, a `sum` of its rows, and the `keyOf` and `detailsOf` a row. It `isUrgent` if a
 * daemon sends its items first, and `isFolded` if its rows are shown only on request.
 */
export function listSection(list, selection, rows = list.rowsOf(selection)) {
  if (!(rows.length || list.empty)) return undefined;
  const title = make("h2", { tabindex: -1 }, list.title);
  const note = paragraph(list.note, "soft");
  if (!rows.length) {
    return make(
      "section",
      { id: list.id },
      title,
      paragraph(nothing(list, selection), "none"),
      note,
    );
  }
  const sum = make("span", { class: "sum soft" }, (list.sum ?? sizeAndWorth)(rows));
  const heading = make("div", { class: "heading" }, title, sum, list.csv && csvButton(list));
  const content = listTable(list, rows);
  return make(
    "section",
    { id: list.id },
    heading,
    note,
    list.isFolded ? foldedPart(list.id, "Show the lines", content) : content,
  );
}
