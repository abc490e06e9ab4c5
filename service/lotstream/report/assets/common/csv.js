// Saves rows as a CSV file that a spreadsheet opens safely.
import { button, make } from "./dom.js";
import { printable } from "./text.js";

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
function csvCell(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "string") return value ?? "";
  const text = printable(value).replace(/^\s*[=+\-@]/, "'$&");
  return `"${text.replaceAll('"', '""')}"`;
}

export function saveCsv(name, columns, rows) {
  const headings = columns.map(({ heading }) => heading);
  const lines = [headings, ...rows.map((row) => columns.map(({ value }) => value(row)))];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
  const file = new Blob(["\ufeff", text], { type: "text/csv" }); // the mark tells Excel of UTF-8
  const download = `${name.replaceAll(/[^\p{L}\p{N}]+/gu, "-")}.csv`;
  const link = make("a", { href: URL.createObjectURL(file), download });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Return the heading of a section, with a button that saves its rows. */
export function headingWithCsv(title, name, columns, rows) {
  const attributes = { class: "control", "aria-label": `CSV of ${title}` };
  const save = button("CSV", () => saveCsv(name, columns, rows), attributes);
  return make("div", { class: "heading" }, make("h2", {}, title), save);
}
