// Tables. On a narrow screen, the style turns each row into a block that repeats the headings.
import { make } from "./dom.js";

/**
 * A column has a `heading`, and takes a `value` from each row: a field's name, or a function.
 * It `show`s any value that is there. Its `kind` is the class of its cells.
 */
export function column(heading, value, show = String, kind = undefined) {
  return { heading, value: typeof value === "string" ? (row) => row[value] : value, show, kind };
}

export const numberColumn = (heading, value, show) => column(heading, value, show, "number");

/** A column whose cells are made from the whole row. */
export const blockColumn = (heading, show) => column(heading, (row) => row, show, "block");

/** A column of numbers of orders, which are wrapped only if they are very long. */
export const idColumn = (heading, value) =>
  column(heading, value, (id) => make("span", { class: "id" }, id));

const isThere = (value) => value !== undefined && value !== null;

/** Return those of the columns that any of the rows has a value for. */
export const usedColumns = (columns, rows) =>
  columns.filter(({ value }) => rows.some((row) => isThere(value(row))));

export function tableRow(columns, row, attributes = {}) {
  const cells = columns.map(({ heading, value, show, kind }) => {
    const own = value(row);
    return make("td", { class: kind, "data-heading": heading }, isThere(own) && show(own, row));
  });
  return make("tr", attributes, cells);
}

/** Return a table of some `tbody` elements, under the headings of the columns. */
export function tableOf(columns, bodies) {
  const headings = columns.map(({ heading, kind }) =>
    make("th", { class: kind, scope: "col" }, heading),
  );
  const head = make("thead", {}, make("tr", {}, headings));
  return make("div", { class: "table" }, make("table", {}, head, bodies));
}

export function table(columns, rows, classOf = () => undefined) {
  const body = rows.map((row) => tableRow(columns, row, { class: classOf(row) }));
  return tableOf(columns, make("tbody", {}, body));
}
