// Keeps the reader's place when the page is drawn again.

export const withKey = (key) =>
  [...document.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key);

const topOf = (node) => node.getBoundingClientRect().top;

/** Run `draw`. What had the focus gets it back, and what was in sight stays where it was. */
export function keepingPlace(draw) {
  const { dataset, selectionStart, selectionEnd } = document.activeElement ?? {};
  const inView = scrollY > 0 ? [...document.querySelectorAll("#view [data-key]")] : [];
  const inSight = inView.filter((node) => topOf(node) > 0 && topOf(node) < innerHeight);
  if (inSight.includes(document.activeElement)) inSight.unshift(document.activeElement);
  const anchors = inSight.map((node) => [node.dataset.key, topOf(node)]);
  draw();
  const focused = dataset?.key && withKey(dataset.key);
  if (focused) {
    focused.focus({ preventScroll: true });
    focused.setSelectionRange?.(selectionStart, selectionEnd);
  }
  for (const [key, top] of anchors) {
    const node = withKey(key);
    if (node) return scrollBy(0, topOf(node) - top);
  }
}
