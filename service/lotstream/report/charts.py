"""The points of an item's charts on the page of costs. Periods are the calendar's numbers."""

from collections import Counter
from itertools import accumulate

from lotstream.messages.encode import Message
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.history import History
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.figures.totals import ranked, ratio_millionths
from lotstream.planning.units import from_quantity
from lotstream.report.reasons import why_safety_stock


def all_charts(history: History) -> Message:
    """Return the stock, the demand and the orders, and for a stream the ratio."""
    records, balances = history.orders, history.balances
    demand = [entry for record in records for entry in record.served]
    demand += [(balance.period, balance.demand) for balance in balances if balance.demand > 0]
    lots = [(record.period, record.quantity, record.reason) for record in records]
    lots += [(b.period, b.units_received, "arrives") for b in balances if b.units_received]
    rules = {"dispatch" if t.mode == "dispatch" else t.rule.name for t in history.terms}
    return _safety_stock(history) | {
        "rules": sorted(rules),
        "opening": from_quantity(history.opening_stock),
        "stock": [[period, from_quantity(units)] for period, units in _stock(history)],
        "demand": [[period, from_quantity(units)] for period, units in demand],
        "lots": [[period, from_quantity(units), reason] for period, units, reason in lots],
        "ratios": [] if balances else _ratio_over_time(records),
    }


def _stock(history: History) -> list[tuple[int, int]]:
    """Return the stock at the end of each period in which it moves."""
    changes = Counter[int]()
    for record in history.orders:
        changes[record.period] += record.quantity
        changes.subtract(dict(record.served))
    periods = sorted(changes)
    stock = dict(zip(periods, map(abs, accumulate(changes[t] for t in periods)), strict=True))
    stock |= {balance.period: balance.closing_stock for balance in history.balances}
    return sorted(stock.items())


def _safety_stock(history: History) -> Message:
    """Return the safety stock that is kept now, and with a `safety_cover` the reason for it."""
    if not history.balances:
        return {}
    terms, cover = history.balances[-1].terms, (history.short_notice_demand, history.season)
    return {
        "safety_stock": from_quantity(terms.total_safety_stock(*cover)),
        "why_safety_stock": why_safety_stock(terms, *cover),
    }


def _ratio_over_time(records: list[OrderRecord]) -> list[list[object]]:
    """Give the ratio after each period's demand; for a batch, once its cost is known."""
    account = CostAccount()
    points: list[list[object]] = []
    for record in records:
        terms = record.terms
        account.charge_order(terms, [], 0)
        for period, units in record.served:
            held = terms.scaled_holding * abs(period - record.period) * units
            account.charge_holding([(period, units)], held)
            if terms.mode != "dispatch" or period == record.served[-1][0]:
                points.append([period, ranked(ratio_millionths(*account.costs())) / 1e6])
    return points
