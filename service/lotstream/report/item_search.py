"""Finds the items of a store by their names, descriptions, suppliers and order numbers."""

from collections.abc import Iterator

from lotstream.files.formatting import printable
from lotstream.planning.item import Item
from lotstream.planning.order_ids import order_number
from lotstream.planning.terms import Policy
from lotstream.store.reader import Reader


class ItemSearch:
    """Keeps a text for each item from the first search on, and renews those that have changed."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._products: dict[str, set[str]] = {}
        """For each part, the products whose sales it may hold up."""
        self._policy: Policy | None = None
        self._rows_read = 0, 0
        """The last rows of the journal and of the orders that the texts reflect."""

    def find(self, reader: Reader, policy: Policy, words: str, supplier: str) -> list[str]:
        """Return the items that have both the words and the supplier. Exact matches come first."""
        self._renew(reader, policy)
        texts, folded = self._texts, _folded(words)
        found = [name for name, text in texts.items() if folded in text]
        names = dict.fromkeys([*filter(texts.__contains__, _named_by(words, reader)), *found])
        if not supplier:
            return list(names)
        whole_line = f"\n{_folded(supplier)}\n"
        return [name for name in names if whole_line in texts[name]]

    def parts_of(self, found: list[str]) -> list[str]:
        """Return the other items that may hold up a sale of those which `find` has just given."""
        names = set(found)
        parts = (part for part, own in self._products.items() if not names.isdisjoint(own))
        return [part for part in parts if part not in names]

    def _renew(self, reader: Reader, policy: Policy) -> None:
        rows = reader.last_row("journal"), reader.last_row("orders")
        is_same_store = policy is self._policy and rows >= self._rows_read
        changed = reader.changed_after(*self._rows_read) if is_same_store else []
        if is_same_store and 4 * len(changed) <= len(self._texts):
            items: Iterator[Item] = filter(None, map(reader.item, changed))
        else:  # one pass over all is quicker than reading very many by name
            items, self._texts, self._products = reader.items(), {}, {}
            self._policy = None  # so that a pass which fails half way is begun again
        for item in items:
            self._texts[item.name] = _text(item, policy)
            self._products.pop(item.name, None)
            if products := _products_of(item):
                self._products[item.name] = products
        self._policy, self._rows_read = policy, rows


def _named_by(words: str, reader: Reader) -> Iterator[str]:
    """Give the item of this very name, or of an order or a demand event with this very id."""
    yield words
    owner = words.rpartition("-")[0]
    number = order_number(owner, words)
    if number and (item := reader.item(owner)) and number <= item.last_order_number:
        yield owner
    yield from reader.periods_of_demand(words)


def _text(item: Item, policy: Policy) -> str:
    """Return what an item can be found by, each on a line of its own."""
    name, mode = item.name, item.mode
    words = [name, policy.term_for(name, "description")]
    words.append(policy.term_for(name, "supplier") or mode.purchase_supplier())
    if position := mode.last_position():
        words += (line.id for line in position.demand if line.open)
        for line in position.supply:
            words += line.id, line.order_id, line.supplier
        for need in position.dependent:
            words.append(need.parent)
            words += (word for sale in need.sales for word in (sale.item, sale.id))
    for action in mode.published_advice() or ():
        words.append(action.order_id)
        if action.purchase_line:
            words += action.purchase_line.purchase.id, action.purchase_line.purchase.supplier
    return "".join(f"\n{_folded(word)}" for word in dict.fromkeys(words) if word) + "\n"


def _products_of(item: Item) -> set[str]:
    needs = position.dependent if (position := item.mode.last_position()) else ()
    return {need.parent for need in needs} | {sale.item for need in needs for sale in need.sales}


def _folded(text: str) -> str:
    return printable(text).lower()
