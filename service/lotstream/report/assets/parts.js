"use strict";
// What the other scripts build with. Names come from outside, so they enter only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const format = (least, most) => {
  const options = { minimumFractionDigits: least, maximumFractionDigits: most };
  return new Intl.NumberFormat("en", options).format;
};
const count = format(0, 6), money = format(2, 2), ratio = format(4, 4);
const share = (rate) => `${format(1, 2)(Math.floor(rate * 1e4 + 1e-6) / 100)}%`;
const today = data.labels[data.live?.today];

// A day as "Mon 2 Mar", with its year unless that is this one. Other periods keep their label.
function day(label, style = { weekday: "short", day: "numeric", month: "short" }) {
  if (!data.calendar.startsWith("day")) return String(label);
  const year = label.slice(0, 4) === today?.slice(0, 4) ? {} : { year: "numeric" };
  const options = { ...style, ...year, timeZone: "UTC" };
  return new Date(label).toLocaleDateString("en-GB", options).replace(",", "");
}

function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "line", "path", "circle", "text", "title"].includes(tag);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

function button(words, onClick, attributes = {}) {
  const node = make("button", { type: "button", ...attributes }, words);
  node.addEventListener("click", () => onClick(node));
  return node;
}

function tiles(id, pairs) {
  byId(id).replaceChildren(...pairs.map(([name, value, kind = ""]) =>
    make("div", { class: kind }, make("dt", {}, name), make("dd", {}, value))));
}

// A column is [heading, field or function, format, class]. A narrow screen hides the class "minor".
const valueIn = (row, [, field]) => (typeof field === "function" ? field(row) : row[field]) ?? null;

function table(id, columns, rows, empty, rowClass = () => "") {
  const kind = ([, , show, extra = ""]) => ({
    class: `${[count, money, ratio, share].includes(show) ? "number" : ""} ${extra}`,
  });
  const cell = (row, column) => {
    const value = valueIn(row, column), show = column[2] ?? String;
    return make("td", kind(column), value === null ? "" : show(value));
  };
  const head = make("tr", {}, columns.map((column) => make("th", kind(column), column[0])));
  const body = rows.map((row) =>
    make("tr", { class: rowClass(row) }, columns.map((column) => cell(row, column))));
  byId(id).replaceChildren(rows.length
    ? make("table", {}, make("thead", {}, head), make("tbody", {}, body))
    : make("p", {}, empty));
}

// Point a section's link at these rows. An apostrophe keeps a spreadsheet from running text.
function offerCsv(id, columns, rows) {
  const quoted = (value) => typeof value === "string"
    ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`
    : value ?? "";
  const lines = [columns.map(([name]) => name), ...rows.map((r) => columns.map((c) => valueIn(r, c)))];
  const text = lines.map((line) => `${line.map(quoted).join(",")}\n`).join("");
  byId(`${id}-csv`).href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
}
