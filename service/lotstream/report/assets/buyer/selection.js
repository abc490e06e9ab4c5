// What a filter leaves of the items. Every list, sum, CSV file and print starts from this.
//
// So that a search stays quick for a large firm, it finds the items in two long texts, and then
// reads only their lines. The lines of each list are sorted once, and a filter only picks from them.
import { printable } from "../common/text.js";

const BY_NAME = 1;
const BY_LINE = 2;
const BETWEEN_TEXTS = "\n"; // `printable` leaves it in no text, and in nothing that is typed

export const folded = (text) => printable(text).toLowerCase();

/** Return texts in the form in which they are searched. Some may be missing. */
export const searchable = (texts) => texts.filter(Boolean).map(folded).join(BETWEEN_TEXTS);

/** Many texts as one, which is far quicker to search than each by itself. */
export class Texts {
  #whole;
  #ends;

  constructor(texts) {
    let end = 0;
    this.#whole = texts.join(BETWEEN_TEXTS);
    this.#ends = Int32Array.from(texts, (text) => {
      end += text.length + 1;
      return end;
    });
  }

  /** Add a mark at the place of each text that has the words. */
  mark(words, marks, mark) {
    let place = 0;
    for (let at = this.#whole.indexOf(words); at >= 0; ) {
      while (this.#ends[place] <= at) place++;
      marks[place] |= mark;
      at = ++place < marks.length ? this.#whole.indexOf(words, this.#ends[place - 1]) : -1;
    }
  }
}

/** Return all lines of a kind in their order, with the place of each one's item. */
function allLines(items, { linesOf, order }) {
  const entries = items.flatMap((item, place) => linesOf(item).map((line) => ({ line, place })));
  if (order) entries.sort((a, b) => order(a.line, b.line));
  return {
    lines: entries.map(({ line }) => line),
    places: Int32Array.from(entries, ({ place }) => place),
    texts: new Array(entries.length), // each is filled in when it is first searched
  };
}

export class Selection {
  #marks;

  constructor(loaded, { q, supplier }) {
    this.loaded = loaded;
    this.supplier = supplier;
    this.words = folded(q.trim());
    const marks = new Uint8Array(loaded.all.length);
    if (this.words) {
      loaded.names.mark(this.words, marks, BY_NAME);
      loaded.numbers.mark(this.words, marks, BY_LINE);
    } else {
      marks.fill(BY_NAME);
    }
    for (const [place, how] of loaded.foundByDaemon)
      marks[place] |= how === "whole" ? BY_NAME : BY_LINE;
    if (supplier) {
      loaded.all.forEach((item, place) => {
        if (!item.suppliers.has(supplier)) marks[place] = 0;
      });
    }
    this.#marks = marks;
    this.items = loaded.all.filter((_, place) => marks[place]);
  }

  /** Return the items that have the words in their own name, description or supplier. */
  namedItems() {
    return this.loaded.all.filter((_, place) => this.#marks[place] & BY_NAME);
  }

  /**
   * Return the lines of a kind. That has a `key`, the `linesOf` an item, and perhaps an `order`.
   *
   * If it has the `textsOf` a line, those must have the words, unless the item's name has them and
   * the kind is not `onlyByText`. Unless it is `ofAnySupplier`, a line must be the supplier's.
   */
  lines(kind) {
    const { linesByKind, all } = this.loaded;
    if (!linesByKind.has(kind.key)) linesByKind.set(kind.key, allLines(all, kind));
    const { lines, places, texts } = linesByKind.get(kind.key);
    const hasWords = (at) => {
      texts[at] ??= searchable(kind.textsOf(lines[at]));
      return texts[at].includes(this.words);
    };
    const supplier = !kind.ofAnySupplier && this.supplier;
    return lines.filter((line, at) => {
      const mark = this.#marks[places[at]];
      if (!mark || (supplier && line.supplier !== supplier)) return false;
      if (!kind.textsOf || (mark & BY_NAME && !kind.onlyByText)) return true;
      return mark & BY_LINE && hasWords(at);
    });
  }
}
