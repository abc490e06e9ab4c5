"""The result of `tune` for people: sentences, two tables, and a page with the chart."""

import textwrap
from fractions import Fraction
from typing import TextIO

from lotstream.files.formatting import cell_text, counted, printable, rounded
from lotstream.files.output import write_table
from lotstream.messages.encode import Message
from lotstream.report.page import render_page
from lotstream.tuning.recommendation import LEAST_ITEMS_IN_GROUP

_FIGURES = ("safety_cover", "fill_rate", "average_stock", "stock_value", "orders", "cost")
CURVE_COLUMNS = (*_FIGURES, "cost_per_point")
GROUP_COLUMNS = ("group", "items", "tuned", *_FIGURES)


def write_result(result: Message, out: TextIO) -> None:
    for name, columns in (("curve", CURVE_COLUMNS), ("groups", GROUP_COLUMNS)):
        if rows := [_to_one_decimal(row) for row in result[name]]:
            write_table([c for c in columns if any(r.get(c) is not None for r in rows)], rows, out)
            print(file=out)
    for sentence in sentences(result):
        print(textwrap.fill(printable(sentence), 100, break_on_hyphens=False), file=out)


def curve_page(title: str, result: Message) -> str:
    data = {"title": title, "result": result, "sentences": sentences(result)}
    return render_page("tune", data)


def sentences(result: Message) -> list[str]:
    """Return the recommendation, and then what it rests on."""
    cover, target = result["safety_cover"], cell_text(result["target_fill_rate"])
    if cover is None:
        said = [f"Nothing is recommended for a fill rate of {target}: {result['problem']}."]
    else:
        said = [f"Set safety_cover = {cell_text(cover)}, the least of these that reached {target}."]
        said.append(_cost_sentence(result))
    if not result["curve"]:
        return said
    if holdout := result["holdout"]:
        said.append(_holdout_sentence(holdout))
    if auto := result["auto"]:
        said.append(_auto_sentence(auto))
    items = counted(result["items"], "item")
    said.append(
        f"The figures are for {round(result['units']):,} units of {items}, from {result['from']} "
        f"through {result['through']}. Earlier demand served only to learn from."
    )
    if unreachable := result["unreachable_units"]:
        said.append(
            f"The fill rate leaves out {round(unreachable):,} units "
            f"({float(unreachable / result['units']):.1%}) that no cover could have saved. They "
            "were an item's first sales, and were due before any order could arrive."
        )
    if not all(group["tuned"] for group in result["groups"]):
        said.append(
            f"A group of under {LEAST_ITEMS_IN_GROUP} items takes the cover of all items, since "
            "its own would mostly reflect chance."
        )
    return said


def _cost_sentence(result: Message) -> str:
    """Say what the recommended cover costs, and what the next one would cost or save."""
    chosen, *higher = (r for r in result["curve"] if r["safety_cover"] >= result["safety_cover"])
    worth = f" worth {round(value):,}" if (value := chosen["stock_value"]) else ""
    said = (
        f"With it, all stock averaged {round(chosen['average_stock']):,} units{worth}. Orders and "
        f"holding cost {round(chosen['cost']):,} in {result['periods']:,} periods."
    )
    if not chosen["safety_cover"] and higher[0]["cost"] < chosen["cost"]:
        cover = cell_text(higher[0]["safety_cover"])
        return f"{said} A cover of {cover} cost less, since any cover also makes lots larger."
    if higher and 100 * chosen["fill_rate"] <= 99 and (per_point := higher[0]["cost_per_point"]):
        return f"{said} One more point of fill rate would add about {round(per_point):,}."
    return said


def _auto_sentence(auto: Message) -> str:
    if not auto["items"]:
        return 'No item has a season that repeats, so forecast = "auto" would change nothing.'
    with_it, without = (
        "was not reached" if cost is None else f"cost {round(cost):,}"
        for cost in (auto["cost"], auto["cost_without"])
    )
    return (
        f'The setting forecast = "auto" {"pays" if auto["pays"] else "does not pay"}. For the '
        f"{counted(auto['items'], 'item')} that it picked from {auto['from']} on, this fill rate "
        f"{with_it} with it, and {without} without. The two need different covers, so tune with "
        "the setting that you will plan with."
    )


def _holdout_sentence(holdout: Message) -> str:
    if holdout["safety_cover"] is None:
        return f"In the first half alone, before {holdout['from']}, no cover was enough."
    return (
        f"As a test, the first half alone would have chosen {cell_text(holdout['safety_cover'])}. "
        f"In the second half, from {holdout['from']}, that gave a fill rate of "
        f"{cell_text(rounded('fill_rate', holdout['fill_rate']))}."
    )


def _to_one_decimal(row: Message) -> Message:
    if "average_stock" not in row:
        return row
    return row | {"average_stock": round(Fraction(row["average_stock"]), 1)}
