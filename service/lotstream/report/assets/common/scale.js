/** Return a round number at or above the largest of the values. */
export function ceiling(values) {
  const most = values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const step = 10 ** Math.floor(Math.log10(most)) / 5;
  const rounded = Math.ceil(most / step) * step;
  return rounded > 1 ? Math.ceil(rounded - 1e-9) : rounded;
}
