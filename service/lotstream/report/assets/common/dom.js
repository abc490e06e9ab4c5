// Builds elements. Names come from outside, so they enter only as text, and never as HTML.
import { printable } from "./text.js";

const SVG_TAGS = new Set(["svg", "g", "line", "path", "circle", "text", "title"]);

export const byId = (id) => document.getElementById(id);

/** Turn nested elements and texts into nodes, and leave out what is missing, false or 0. */
function nodes(children) {
  return children
    .flat(Infinity)
    .filter(Boolean)
    .map((child) => (child instanceof Node ? child : printable(String(child))));
}

export function make(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, String(value));
  }
  return fill(node, children);
}

/** Replace what an element holds, and return it. */
export function fill(node, ...children) {
  node.replaceChildren();
  for (const child of nodes(children)) node.append(child); // there may be too many to spread
  return node;
}

export function button(words, onClick, attributes = {}) {
  const node = make("button", { type: "button", ...attributes }, words);
  node.addEventListener("click", () => onClick(node));
  return node;
}

/** Return a paragraph, or nothing if there are no words. So does `small`. */
export const paragraph = (words, kind) => words && make("p", { class: kind }, words);
export const small = (words, kind) => words && make("small", { class: kind }, words);

/** Return a list of names and values, without those that have no value. */
export function facts(pairs, kind = "facts") {
  const entries = pairs
    .filter(([, value]) => value)
    .map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value)));
  return make("dl", { class: kind }, entries);
}

export function showTitle(title) {
  document.title = printable(`lotstream: ${title}`);
  fill(byId("title"), title);
}
