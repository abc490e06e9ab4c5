"use strict";
// What the other scripts build with. Names come from outside, so they enter only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const format = (least, most) => {
  const options = { minimumFractionDigits: least, maximumFractionDigits: most };
  return new Intl.NumberFormat("en", options).format;
};
const count = format(0, 6), money = format(2, 2), price = format(2, 4);
const fourPlaces = format(4, 4);
const ratio = (value) => (value === null ? "none" : fourPlaces(value));  // over an optimum of 0
const share = (rate) => `${format(1, 2)(Math.floor(rate * 1e4 + 1e-6) / 100)}%`;
const today = data.labels[data.work?.today];

// A day as "Mon 2 Mar", with its year unless that is this one. Other periods keep their label.
const dayNames = new Map();  // formatting is slow, and a worklist has few days in many rows
function day(label, style) {
  if (!data.calendar.startsWith("day")) return String(label);
  if (!style && dayNames.has(label)) return dayNames.get(label);
  const year = label.slice(0, 4) === today?.slice(0, 4) ? {} : { year: "numeric" };
  const options = { ...style ?? { weekday: "short", day: "numeric", month: "short" }, ...year, timeZone: "UTC" };
  const name = new Date(label).toLocaleDateString("en-GB", options).replace(",", "");
  if (!style) dayNames.set(label, name);
  return name;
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

// The next round number at or above the largest value.
function ceiling(values) {
  const most = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const step = 10 ** Math.floor(Math.log10(most)) / 5;
  return Math.ceil(most / step) * step;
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

const cellKind = ([, , show, extra = ""]) =>
  ({ class: `${[count, money, price, ratio, share].includes(show) ? "number" : ""} ${extra}` });
const tableHead = (columns) =>
  make("thead", {}, make("tr", {}, columns.map((column) => make("th", cellKind(column), column[0]))));

function tableRow(columns, row, kind = "") {
  return make("tr", { class: kind }, columns.map((column) => {
    const value = valueIn(row, column), show = column[2] ?? String;
    return make("td", cellKind(column), value === null ? "" : show(value));
  }));
}

function table(id, columns, rows, empty, rowClass = () => "") {
  const body = make("tbody", {}, rows.map((row) => tableRow(columns, row, rowClass(row))));
  byId(id).replaceChildren(rows.length ? make("table", {}, tableHead(columns), body) : make("p", {}, empty));
}

// An apostrophe keeps a spreadsheet from running text.
function csvUrl(columns, rows) {
  const quoted = (value) => typeof value === "string"
    ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`
    : value ?? "";
  const lines = [columns.map(([name]) => name), ...rows.map((r) => columns.map((c) => valueIn(r, c)))];
  const text = lines.map((line) => `${line.map(quoted).join(",")}\n`).join("");
  return URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
}

function offerCsv(id, columns, rows) {
  byId(`${id}-csv`).href = csvUrl(columns, rows);
}
