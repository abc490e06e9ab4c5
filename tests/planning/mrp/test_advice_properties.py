"""A buyer who follows all advice and savings, and plans again, finds nothing new."""

from collections import Counter
from random import Random

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from lotstream.sizing.rules import RULES
from tests.support.march import Firm, line, march

TODAY = 9
SEEDED = settings(
    max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)

units = st.sampled_from([1, 5, 10, 20, 60, 200, 1000]) | st.integers(1, 400)
soon = st.integers(TODAY - 3, TODAY + 12)
days = soon | st.sampled_from([TODAY + 5, TODAY + 10]) | st.integers(TODAY - 20, TODAY + 150)
terms = st.fixed_dictionaries(
    {"lead_time": st.integers(0, 10), "holding_cost": st.sampled_from(["0.4", "0.02", "3"])},
    optional={
        "booked_only": st.just(True),
        "safety_stock": st.sampled_from([5, 50]),
        "safety_cover": st.sampled_from([1, 3]),
        "pack_size": st.sampled_from([6, 25]),
        "min_quantity": st.sampled_from([30, 100]),
        "max_quantity": st.just(150),
        "shelf_life": st.sampled_from([1, 7, 40]),
        "expedite_window": st.sampled_from([0, 30]),
        "ignore_overdue": st.just(5),
        "delivery_tolerance": st.just("10%"),
        "workdays": st.just("mon-fri"),
        "rule": st.sampled_from(sorted(RULES)),
    },
)


@st.composite
def mornings(draw):
    """Return an item's terms, stock, sales, purchases and forecast."""
    booked = draw(st.lists(st.tuples(days, units), max_size=6))
    shipped = draw(st.lists(st.tuples(st.integers(TODAY - 90, TODAY - 1), units), max_size=8))
    sales = [line(f"SO-{n}", day, quantity) for n, (day, quantity) in enumerate(booked)]
    sales += [line(None, day, quantity, open=0) for day, quantity in shipped]
    bought = draw(st.lists(st.tuples(days, units, st.sampled_from([0, 0, 5000])), max_size=6))
    purchases = [
        line(f"PO-{n}", day, quantity + received, open=quantity)
        for n, (day, quantity, received) in enumerate(bought)
    ]
    months = draw(st.lists(st.integers(0, 600), max_size=4))
    forecast = [(1 + 30 * n, 30 + 30 * n, quantity) for n, quantity in enumerate(months)]
    return draw(terms), draw(st.integers(-20, 300)), sales, purchases, forecast


BOOKED_ONLY = {"lead_time": 5, "booked_only": True}
ONE_DATE = {"lead_time": 5}, 0, [line("SO", 10, 20)], [line("a", 12, 60), line("b", 12, 10)], []
REDUCED_TO_A_REMNANT = (
    BOOKED_ONLY | {"delivery_tolerance": "10%"},
    *(0, [line("SO", 14, 20)], [line("PO", 6, 6000, open=1000)], []),
)
DEFERRED_PAST_ANOTHER = (
    BOOKED_ONLY,
    *(0, [line("SO", 90, 100), line("SO", 120, 1)], [line("a", 12, 100), line("b", 13, 1)], []),
)


def advice_for(terms, on_hand, sales, purchases, forecast):
    firm = Firm(**terms)
    firm.until(TODAY - 1)
    firm.position(on_hand, sales, purchases, TODAY)
    firm.forecast(*forecast)
    firm.until(TODAY)
    assert all(message["type"] != "rejected" for message in firm.messages)
    *_, advice = (message for message in firm.messages if message["type"] == "advice")
    return advice["actions"] + advice.get("savings", [])


def followed(purchases, advice):
    """Return the purchases once the buyer has done all of this. What he chases stays overdue."""
    lines = {purchase["id"]: dict(purchase) for purchase in purchases}
    for action in advice:
        match action["action"]:
            case "place":
                id, period = action["order_id"], action.get("needed_by", action["period"])
                quantity = float(action["quantity"])
                lines[id] = {"id": id, "period": period, "quantity": quantity, "open": quantity}
            case "expedite" | "defer":
                lines[action["id"]]["period"] = action["period"]
            case "cancel" | "close":
                del lines[action["id"]]
            case "reduce":
                own = lines[action["id"]]
                own["quantity"] -= own["open"] - action["keep"]
                own["open"] = action["keep"]
    return list(lines.values())


@SEEDED
@given(mornings(), st.randoms())
@example(ONE_DATE, Random(0))
@example(REDUCED_TO_A_REMNANT, Random(0))
@example(DEFERRED_PAST_ANOTHER, Random(0))
def test_following_the_advice_leaves_nothing_new_in_any_order_of_lines(morning, rng):
    terms, on_hand, sales, purchases, forecast = morning
    advice = advice_for(*morning)
    for lines in (sales, purchases):
        rng.shuffle(lines)
    assert advice_for(*morning) == advice

    rng.shuffle(after := followed(purchases, advice))
    again = advice_for(terms, on_hand, sales, after, forecast)
    said = {
        (action["action"], action.get("id")) for action in advice if action["action"] != "place"
    }
    still_overdue = {(kind, id) for kind, id in said if kind == "overdue"}
    assert {(action["action"], action.get("id")) for action in again} <= still_overdue


@SEEDED
@given(mornings())
def test_no_saving_or_cancellation_makes_a_booked_sale_late(morning):
    terms, on_hand, sales, purchases, forecast = morning
    terms = {n: v for n, v in terms.items() if n not in ("ignore_overdue", "delivery_tolerance")}
    advice = advice_for(terms, on_hand, sales, purchases, forecast)

    def units_owed_each_day(lines):
        change, stock = Counter(), on_hand
        for sign, own in ((-1, sales), (1, lines)):
            for one in own:
                change[max(one["period"], march(TODAY))] += sign * one.get("open", one["quantity"])
        return [max(-(stock := stock + change[march(day)]), 0) for day in range(TODAY, 170)]

    urgent = [action for action in advice if action["action"] in ("place", "expedite")]
    owed = units_owed_each_day(followed(purchases, advice))
    assert owed == units_owed_each_day(followed(purchases, urgent))
