// Spells numbers and text for people.

const withDecimals = (least, most) =>
  new Intl.NumberFormat("en", { minimumFractionDigits: least, maximumFractionDigits: most }).format;

export const count = withDecimals(0, 6);
export const whole = withDecimals(0, 0);
export const money = withDecimals(2, 2);
export const price = withDecimals(2, 6);
const fourPlaces = withDecimals(4, 4);
const twoPlaces = withDecimals(1, 2);

/** A cost has no ratio if its optimum is 0. */
export const ratio = (value) => (value === null ? "none" : fourPlaces(value));

/** A fill rate is never rounded up to look whole. */
export const share = (rate) => `${twoPlaces(Math.floor(rate * 1e4 + 1e-6) / 100)}%`;

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const capitalised = (words) => words[0].toUpperCase() + words.slice(1);

/** Join those of the sentences that are there. */
export const sentences = (...parts) => parts.filter(Boolean).join(" ");

export const listed = (names) => new Intl.ListFormat("en-GB").format(names);

/** Compare two names so that part-9 comes before part-10. */
export const compareNames = new Intl.Collator("en", { numeric: true }).compare;

const STEERS_TEXT = /[\p{Cc}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu;
const SHORT_ESCAPES = { "\t": "\\t", "\n": "\\n", "\r": "\\r" };

/** Escape what would break a line or reverse it, as `printable` in Python does. */
export function printable(text) {
  return text.replaceAll(STEERS_TEXT, (character) => {
    const digits = character.charCodeAt(0).toString(16).padStart(2, "0");
    return SHORT_ESCAPES[character] ?? `\\${digits.length > 2 ? "u" : "x"}${digits}`;
  });
}
