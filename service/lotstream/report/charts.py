"""The points of an item's charts. Periods are the calendar's numbers."""

from collections import Counter
from itertools import accumulate

from lotstream.messages.encode import Message
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.history import History
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.figures.totals import ranked, ratio_millionths
from lotstream.planning.units import from_quantity
from lotstream.report.reasons import safety_stock_reason


def stock_chart(history: History) -> Message:
    """Return the stock at the end of each period in which it moves, and what is drawn beside it."""
    balances, changes = history.balances, Counter[int]()
    for record in history.orders:
        changes[record.period] += record.quantity
        changes.subtract(dict(record.served))
    periods = sorted(changes)
    stock = dict(zip(periods, map(abs, accumulate(changes[t] for t in periods)), strict=True))
    stock |= {balance.period: balance.closing_stock for balance in balances}
    return (
        {
            "rules": sorted(
                {"dispatch" if t.mode == "dispatch" else t.rule.name for t in history.terms}
            ),
            "stock": [[period, from_quantity(units)] for period, units in sorted(stock.items())],
            "opening": from_quantity(history.opening_stock),
        }
        | _safety_stock(history)
        | _forecast(history)
    )


def _forecast(history: History) -> Message:
    """Return what is left of each bucket, which `stock` lacks, and the booked demand beside it."""
    if not history.forecast:
        return {}
    return {
        "forecast": [[b.first, b.last, from_quantity(b.quantity)] for b in history.forecast],
        "demand": [[b.period, from_quantity(b.demand)] for b in history.balances if b.demand > 0],
    }


def _safety_stock(history: History) -> Message:
    """Return the safety stock that is kept now, and with a `safety_cover` the reason for it."""
    if not history.balances:
        return {"safety_stock": None}
    terms, demand = history.balances[-1].terms, history.short_notice_demand
    kept = from_quantity(terms.total_safety_stock(demand, history.season))
    if not terms.safety_cover:
        return {"safety_stock": kept}
    season = history.season and (from_quantity(history.season[0]), from_quantity(history.season[1]))
    cover = from_quantity(terms.safety_cover)
    why = safety_stock_reason(kept, cover, from_quantity(demand), season)
    return {"safety_stock": kept, "safety_stock_reason": why}


def all_charts(history: History) -> Message:
    """Return the stock, the demand and the orders, and for a stream the ratio."""
    records, balances = history.orders, history.balances
    demand = [entry for record in records for entry in record.served]
    demand += [(balance.period, balance.demand) for balance in balances if balance.demand > 0]
    lots = [(record.period, record.quantity, record.reason) for record in records]
    lots += [(b.period, b.units_received, "arrives") for b in balances if b.units_received]
    return stock_chart(history) | {
        "demand": [[period, from_quantity(units)] for period, units in demand],
        "lots": [[period, from_quantity(units), reason] for period, units, reason in lots],
        "ratios": [] if balances else _ratio_over_time(records),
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
