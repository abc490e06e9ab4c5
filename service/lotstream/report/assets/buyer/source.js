// Where the items come from: the file itself, or the daemon that serves the page.
import { data } from "../common/data.js";
import { Items } from "./items.js";

const PATIENCE_MS = 30_000;
const PATIENCE_FOR_ITEMS_MS = 600_000;

async function unpacked(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

class FileSource {
  isLive = false;
  status = data.status;
  #items = Promise.all(data.packed.map(unpacked)).then(
    (parts) => new Items({ items: parts.flat() }),
  );

  items() {
    return this.#items;
  }
}

async function answerTo(path, patience) {
  const response = await fetch(path, { signal: AbortSignal.timeout(patience) });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

class DaemonSource {
  isLive = true;
  status = data.status;
  /** Whether to ask for all items, however many they are. */
  wantsAll = false;
  /** The answers without a filter and with the latest one, by their queries. */
  #answers = new Map();

  /** Return the items that have these words and this supplier. */
  items({ q, supplier }) {
    const fields = Object.entries({ q: q.trim(), supplier, all: this.wantsAll && "yes" });
    const query = String(new URLSearchParams(fields.filter(([, value]) => value)));
    if (!this.#answers.has(query)) {
      for (const old of this.#answers.keys()) if (old) this.#answers.delete(old);
      const answer = answerTo(`page/items?${query}`, PATIENCE_FOR_ITEMS_MS).then(
        (found) => new Items(found),
      );
      answer.catch(() => this.#answers.delete(query));
      this.#answers.set(query, answer);
    }
    return this.#answers.get(query);
  }

  /** Get the status again, and forget the items if they may have changed. */
  async renew() {
    const { version } = this.status;
    this.status = await answerTo("page/status", PATIENCE_MS);
    if (this.status.version !== version) this.#answers.clear();
  }
}

export const source = data.packed ? new FileSource() : new DaemonSource();
