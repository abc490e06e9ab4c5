// The address holds all that the reader has chosen, so that Back, a reload and a link keep it.

const CHOICES = ["view", "q", "supplier", "item"];

/** Return the `view`, the words in `q`, the `supplier` and the open `item`. Each may be empty. */
export function chosen() {
  const fields = new URLSearchParams(location.hash.slice(1) || location.search);
  return Object.fromEntries(CHOICES.map((name) => [name, fields.get(name) ?? ""]));
}

/** Return the address with some choices changed. It always names a view, and so overrides a query. */
export function addressWith(changes) {
  const choices = { ...chosen(), ...changes };
  choices.view ||= "today";
  return `#${new URLSearchParams(Object.entries(choices).filter(([, value]) => value))}`;
}
