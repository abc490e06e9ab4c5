"""Asks for the costs and the lead time that the sheets do not give."""

from statistics import median

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.files.cells import listed
from lotstream.files.positions import Sheets

_SETUP_COST, _CARRYING_RATE = "20", "25%"


def ask_for_costs(sheets: Sheets, draft: Draft, terminal: Terminal) -> None:
    given = sheets.terms_needing_costs() or {"any item": sheets.given.defaults}
    unheld = {item: terms for item, terms in given.items() if not terms.holding_cost}

    def ask(name: str, question: str, usual: str) -> None:
        terminal.enter(question, usual, lambda typed: draft.add([(name, typed)]))

    if not all(terms.setup_cost for terms in given.values()):
        question = (
            "What does it cost you to order one item once, from placing it to putting it away?"
        )
        ask("setup_cost", question, _SETUP_COST)
    if any(terms.unit_price and not terms.carrying_rate for terms in unheld.values()):
        question = "What share of its price does a unit cost you for a year in stock?"
        ask("carrying_rate", question, _CARRYING_RATE)
    if unpriced := [item for item, terms in unheld.items() if not terms.unit_price]:
        prices = [terms.unit_price for terms in given.values() if terms.unit_price]
        usual = f"{max(float(median(prices)) / 4, 0.01):.2f}" if prices else "1"
        question = (
            f"What does a unit without a price cost you for a year in stock, as {_some(unpriced)}?"
        )
        ask("holding_cost_per_year", question, usual)


def ask_for_lead_time(sheets: Sheets, draft: Draft, terminal: Terminal) -> None:
    def take(typed: str) -> None:
        if typed:
            draft.add([("lead_time", f"{typed}d" if typed.isdigit() else typed)])

    if items := [item for item in sheets.items if sheets.given.given_for(item).lead_time is None]:
        question = (
            f"How many days does an order take for an item without a lead time, as {_some(items)}? "
            "If you leave it blank, they are ordered on the day of their need."
        )
        terminal.enter(question, None, take)


def _some(items: list[str]) -> str:
    return listed(items[:3]) + (f" and {len(items) - 3:,} more" if items[3:] else "")
