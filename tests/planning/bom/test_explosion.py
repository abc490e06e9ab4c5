"""What `plan` makes of a bill of materials, by example."""

from decimal import Decimal
from itertools import pairwise

import pytest

from tests.support.factory import BOM, ITEM, PURCHASE, SALE, WORK_ORDER

MARCH = "Item,From,To,Forecast"


def pumps(*lines):
    return "|".join(
        [SALE, *(f"SO-{n},pump,2026-{day},{units}" for n, (day, units) in enumerate(lines, 1))]
    )


def actions(rows, *fields):
    return [tuple(row[name] for name in ("item", "action", *fields)) for row in rows]


@pytest.mark.parametrize(
    ("today", "orders"), [("2026-03-09", {"G": 195}), ("2026-03-10", {"G": 195, "D": 380})]
)
def test_each_level_is_netted_and_offset_before_the_next(factory, today, orders):
    sheets = {
        "items": f"{ITEM}|A,1,1|B,1,2|C,1,1|D,1,1|E,1,2|F,1,3|G,1,2",
        "bom": f"{BOM}|A,B,2|A,C,3|B,D,2|B,E,2|C,E,2|C,F,2|F,G,1|F,D,2",
        "stock": "Item,On Hand|A,10|B,15|C,20|D,10|E,10|F,5",
        "sales": f"{SALE}|SO-1,A,2026-03-16,50",
    }
    assert factory.orders("--rule=lot-for-lot", f"--today={today}", **sheets) == orders


def test_a_product_needs_no_row_and_no_costs_and_is_listed_apart(factory):
    shown = factory.run(sales=pumps(("03-09", 7)), stock="Item,On Hand|pump,2")
    order, make = shown.split("To make: 1 line")
    assert "valve" in order
    assert "pump (SO-1)" in order
    assert make.split()[:9] == ["item", "on", "hand", "make", "ready", "for", "pump", "2", "5"]
    assert "not in the items sheet" not in factory.said


@pytest.mark.parametrize(
    ("row", "flags", "made"),
    [
        ("pump,1,0,,", [], 10),
        ("pump,1,0,,", ["--rule=hstar"], 10),
        ("*,1,0,hstar,", [], 10),
        ("pump,1,0,hstar,", [], 15),
        ("pump,1,0,,12", [], 12),
    ],
)
def test_a_made_item_is_planned_lot_for_lot_unless_its_own_row_says_otherwise(
    factory, row, flags, made
):
    items = f"{ITEM},Rule,Pack Size|valve,10,0,lot-for-lot,|{row}"
    orders = factory.orders(*flags, items=items, sales=pumps(("03-09", 10), ("03-10", 5)))
    assert orders == {"pump": made, "valve": 2 * made}


def test_its_own_rule_needs_costs(factory):
    said = factory.stop(items=f"{ITEM},Rule|valve,10,5,|pump,,0,hstar")
    assert "item 'pump': its rule hstar needs costs" in said


@pytest.mark.parametrize(
    ("heading", "bought"), [("Made", "no"), ("Replenishment System", "Purchase"), ("Make/Buy", "B")]
)
def test_an_item_that_is_bought_is_not_exploded_but_its_work_orders_are(factory, heading, bought):
    items = f"{ITEM},{heading}|valve,10,5,{bought}|pump,90,5,{bought}"
    assert factory.orders(items=items) == {"pump": 100}
    production = f"{WORK_ORDER}|WO-1,pump,2026-03-19,30,no"
    assert factory.orders(items=items, production=production) == {"pump": 70, "valve": 60}


def test_without_a_bill_a_column_of_make_or_buy_is_asked_about_as_before(factory):
    sheets = {"items": f"{ITEM},Make/Buy|pump,90,5,Make", "bom": None}
    assert "some items may be made" in factory.stop(**sheets)
    (row,) = factory.rows("--where=items.Make/Buy=*", **sheets)
    assert (row["quantity"], row["made"]) == ("100", "")


def test_a_purchase_of_a_made_item_needs_no_components(factory):
    assert factory.orders(purchases=f"{PURCHASE}|PO-1,pump,2026-03-14,60") == {"valve": 80}


def test_only_a_work_order_that_is_not_issued_needs_components(factory):
    production = f"{WORK_ORDER}|W1,pump,2026-03-14,93,Yes|W2,pump,2026-03-14,7,No"
    assert factory.orders(production=production) == {"valve": 14}


def test_a_work_order_takes_its_components_when_it_starts(factory):
    sheets = {"sales": pumps(("03-30", 10)), "items": f"{ITEM}|valve,10,5|pump,,2"}
    assert factory.orders(production=f"{WORK_ORDER}|W1,pump,2026-03-17,10,no", **sheets) == {}
    assert factory.orders(production=f"{WORK_ORDER}|W1,pump,2026-03-16,10,no", **sheets) == {
        "valve": 20
    }
    with_start = f"{WORK_ORDER},Start Date|W1,pump,2026-03-30,10,no,2026-03-14"
    assert factory.orders(production=with_start, **sheets) == {"valve": 20}


def test_a_work_order_that_will_not_come_needs_nothing(factory):
    production = f"{WORK_ORDER}|W1,pump,2025-03-14,500,no"
    assert factory.orders("--ignore-overdue=90d", production=production) == {"valve": 200}


def test_lead_times_count_workdays_on_every_level(factory):
    """Pumps for Monday 16 March start on Thursday, as Friday is a holiday."""
    flags = "--workdays=mon-fri", "--holidays=2026-03-13"
    sheets = {"items": f"{ITEM}|valve,10,3wd|pump,,1wd", "sales": pumps(("03-16", 10))}
    assert factory.orders(*flags, **sheets) == {"valve": 20}
    assert factory.orders(flags[0], **sheets) == {}


@pytest.mark.parametrize(
    ("unit", "per", "needed"),
    [("pcs", "0.5", "4"), ("kg", "0.5", "3"), ("", "0.5", "3"), ("kg", "0.3333", "2")],
)
def test_what_is_counted_whole_is_rounded_up_for_each_lot(factory, unit, per, needed):
    sheets = {"items": f"{ITEM},Unit|valve,0.01,5,{unit}", "bom": f"{BOM}|pump,valve,{per}"}
    orders = factory.orders(sales=pumps(("03-14", 3), ("03-15", 3)), **sheets)
    assert orders == {"valve": Decimal(needed)}


def test_a_forecasts_daily_lots_do_not_each_round_up(factory):
    sheets = {"bom": f"{BOM},Scrap %|pump,valve,1,10", "items": f"{ITEM}|valve,0.01,0"}
    forecast = f"{MARCH}|pump,2026-03-09,2026-03-28,20"
    assert factory.orders(forecast=forecast, sales=None, **sheets) == {"pump": 1, "valve": 22}


def test_a_parts_own_forecast_is_bought_on_top_and_only_its_own_sales_consume_it(factory):
    forecast = f"{MARCH}|pump,2026-03-14,2026-03-14,130|valve,2026-03-14,2026-03-14,50"
    assert factory.orders(forecast=forecast) == {"valve": 2 * 130 + 50}
    assert "of 1 part: 'valve'. That is right for spares" in factory.said
    sales = f"{pumps(('03-14', 100))}|SO-9,valve,2026-03-14,20"
    assert factory.orders(forecast=forecast, sales=sales) == {"valve": 2 * 130 + 50}


@pytest.mark.parametrize(
    ("forecasts", "basis"),
    [
        ([], "booked"),
        (["pump"], "booked"),
        (["pump", "valve"], "booked"),
        (["pump", "mixer"], "expected"),
    ],
)
def test_a_parts_purchase_is_surplus_only_if_all_its_products_demand_is_known(
    factory, forecasts, basis
):
    forecast = "|".join([MARCH, *(f"{item},2026-03-09,2026-06-30,0" for item in forecasts)])
    rows = factory.rows(
        bom=f"{BOM}|pump,valve,2|mixer,valve,1",
        stock="Item,On Hand|valve,200",
        purchases=f"{PURCHASE}|PO-1,valve,2026-03-20,500",
        forecast=forecast if forecasts else None,
    )
    assert actions(rows, "basis") == [("valve", "cancel", basis)]


@pytest.mark.parametrize(
    ("flags", "sheets"),
    [
        ([], {"forecast": "Item,Month,Forecast|pump,2026-09,30"}),
        ([], {"items": f"{ITEM},Booked Only|valve,10,5,yes"}),
        (
            [],
            {
                "items": f"{ITEM},Booked Only|valve,10,5,|head,,0,yes",
                "bom": f"{BOM}|pump,head,1|head,valve,2",
            },
        ),
        (
            ["--booked-only", "--where=items.Item!=pump"],
            {"items": f"{ITEM}|valve,10,5|pump,,0", "bom": f"{BOM}|pump,valve,2|fan,valve,1"},
        ),
    ],
)
def test_nor_is_it_if_any_demand_above_it_is_unseen(factory, flags, sheets):
    purchases = f"{PURCHASE}|PO-1,valve,2026-04-20,5000"
    rows = factory.rows(*flags, stock="Item,On Hand|valve,500", purchases=purchases, **sheets)
    assert [row["basis"] for row in rows] in (["booked"], ["none"])


def test_a_part_is_not_deferred_while_its_work_order_is_to_be_expedited(factory):
    rows = factory.rows(
        "--booked-only",
        items=f"{ITEM}|valve,1000,10|pump,,10",
        sales=pumps(("03-29", 20)),
        production=f"{WORK_ORDER}|W1,pump,2026-04-07,20,no",
        purchases=f"{PURCHASE}|PO-1,valve,2026-03-19,40",
    )
    assert actions(rows) == [("pump", "expedite")]


def test_each_work_order_of_a_split_lot_is_rounded_up(factory):
    items = f"{ITEM},max_quantity|valve,10,5,|pump,,0,5"
    bom, sales = f"{BOM},Scrap %|pump,valve,1,10", pumps(("03-14", 20))
    assert factory.orders(items=items, bom=bom, sales=sales) == {"valve": 24}


KITS = (
    f"{BOM},BoM Type|pump,valve,2,Manufacture|pump,kit,2,Manufacture|kit,valve,1,Kit|kit,seal,3,Kit"
)


def test_a_kit_has_no_stock_lead_time_or_orders(factory):
    items = f"{ITEM},Safety Stock|valve,10,5,|seal,10,5,|kit,10,30,50"
    sheets = {"bom": KITS, "items": items, "stock": "Item,On Hand|kit,2|valve,2"}
    assert factory.orders(sales=pumps(("03-14", 1)), **sheets) == {"valve": 2, "seal": 6}
    assert "their own stock does not count: 'kit'" in factory.said
    assert factory.orders(sales=pumps(("03-15", 1)), **sheets) == {}


def test_a_purchase_of_kits_is_one_of_their_components_and_is_not_cancelled_for_one(factory):
    sheets = {"bom": KITS, "purchases": f"{PURCHASE}|PO-1,kit,2026-03-12,10"}
    rows = factory.rows("--booked-only", sales=f"{SALE}|SO-1,valve,2026-03-14,25", **sheets)
    assert actions(rows, "quantity", "open", "basis") == [
        ("valve", "place", "15", "", ""),
        ("seal", "cancel", "", "30", "booked"),
    ]
    assert "for a kit" in rows[1]["note"]


def test_a_kit_that_is_bought_leaves_nothing_of_one_that_is_sold(factory):
    bom = f"{BOM},Scrap %,BoM Type|pump,set,1,0,Kit|set,valve,1,10,Kit"
    assert (
        factory.rows(
            bom=bom, sales=pumps(("03-14", 5)), purchases=f"{PURCHASE}|PO,pump,2026-03-12,5"
        )
        == []
    )
    huge = f"{PURCHASE}|PO,pump,2026-03-12,999999999999"
    assert "which is the limit" in factory.stop(bom=bom, purchases=huge)


@pytest.mark.parametrize(("issued", "valves"), [("no", 10), ("yes", 6)])
def test_a_phantoms_work_order_brings_only_what_it_has_taken(factory, issued, valves):
    sheets = {"bom": f"{BOM},BoM Type|pump,valve,1,Phantom", "sales": pumps(("03-14", 10))}
    production = f"{WORK_ORDER}|W1,pump,2026-03-12,4,{issued}"
    assert factory.orders(production=production, **sheets) == {"valve": valves}


REPLACED = {
    "items": f"{ITEM},Safety Stock,Replaced By|valve,10,5,99,seal|seal,10,5,,",
    "sales": f"{SALE}|SO-1,valve,2026-03-14,60",
    "stock": "Item,On Hand|valve,20|seal,25",
    "bom": None,
}


@pytest.mark.parametrize(
    ("due", "expected"),
    [
        ("03-12", [("seal", "place", "5", "valve (SO-1)")]),
        ("03-18", [("valve", "expedite", "", ""), ("seal", "place", "5", "valve (SO-1)")]),
        ("06-01", [("valve", "cancel", "", ""), ("seal", "place", "15", "valve (SO-1)")]),
    ],
)
def test_an_old_code_runs_out_and_its_successor_meets_the_rest(factory, due, expected):
    rows = factory.rows(purchases=f"{PURCHASE}|PO-1,valve,2026-{due},10", **REPLACED)
    assert actions(rows, "quantity", "for") == expected


def test_successors_follow_each_other_and_may_be_made(factory):
    items = f"{ITEM},Superseded By|valve,10,5,|older,10,5,old|old,10,5,pump"
    sheets = {"sales": f"{SALE}|SO-1,older,2026-03-14,60", "stock": "Item,On Hand|older,5|old,15"}
    assert factory.orders(items=items, **sheets) == {"valve": 80}


@pytest.mark.parametrize("cell", ["TBD", "valve", "-", "n/a", "0", "#N/A", "FALSE"])
def test_a_remark_or_a_blank_is_no_successor(factory, cell):
    items = f"{ITEM},Replaced By|valve,10,5,{cell}"
    assert factory.orders(**REPLACED | {"items": items}) == {"valve": 40}


def test_a_successor_in_another_unit_stops_the_run(factory):
    items = f"{ITEM},Unit,Replaced By|valve,10,5,m,seal|seal,10,5,pcs,"
    assert "'seal' is stocked in another unit" in factory.stop(**REPLACED | {"items": items})


def test_the_order_of_a_part_that_no_sheet_has_is_listed_apart(factory):
    sheets = {"bom": f"{BOM}|pump,valve,2|pump,glue,1|mixer,paddle,1", "sales": pumps(("03-09", 4))}
    order, rest = factory.run("--safety-stock=1", **sheets).split("To count first")
    assert ("glue" in order, "glue" in rest.split("To make")[0]) == (False, True)
    rows = {row["item"]: row for row in factory.rows("--safety-stock=1", **sheets)}
    assert (rows["glue"]["on_hand"], rows["glue"]["stock_unknown"]) == ("", "yes")
    assert (rows["valve"]["on_hand"], rows["valve"]["stock_unknown"]) == ("0", "")
    assert not {"mixer", "paddle"} & rows.keys()


def test_a_late_part_names_only_the_sales_that_cannot_wait(factory):
    """One batch of 20 pumps serves both sales. Its valves come 4 days late."""
    rows = factory.rows(
        items=f"{ITEM},Pack Size|valve,10,9,|head,,1,|pump,,2,20",
        bom=f"{BOM}|pump,head,1|head,valve,2",
        sales=pumps(("03-15", 10), ("03-19", 10)),
        purchases=f"{PURCHASE}|PO-1,valve,2026-03-16,40",
    )
    assert actions(rows, "period", "for", "at_risk") == [
        ("valve", "expedite", "2026-03-12", "pump (SO-1, SO-2)", "pump (SO-1)")
    ]


def test_a_bill_holds_at_each_site(factory):
    columns = [
        f"--column={sheet}.item={h}" for sheet in ("stock", "sales") for h in ("Site", "Item")
    ]
    sheets = {
        "stock": "Site,Item,On Hand|Lyon,valve,50|Oslo,valve,500",
        "sales": "Site,Item,Due Date,Quantity|Lyon,pump,2026-03-14,100|Rome,pump,2026-03-14,1",
    }
    assert factory.orders(*columns, **sheets) == {"Lyon/valve": 150, "Rome/valve": 2}


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        (
            {
                "bom": f"{BOM}|pump,valve,2|mixer,valve,1",
                "sales": f"{pumps(('03-14', 1))}|S,mixer,2026-03-14,1|S,seal,2026-03-14,1",
            },
            "sold without a bill, although most products have one: 'seal'",
        ),
        (
            {"production": f"{WORK_ORDER}|W1,seal,2026-03-14,7,No"},
            "made, but without a bill, so nothing is bought for them: 'seal'",
        ),
        (
            {"sales": f"{SALE}|SO-1,valve,2026-03-14,1", "bom": f"{BOM}|BOM-7,seal,2"},
            "no other sheet has these parents, so nothing is bought for them: 'BOM-7'",
        ),
        ({"bom": f"{BOM}|pump,glue,1"}, "in neither the items nor the stock sheet: 'glue'"),
        ({"bom": f"{BOM}|pump,seal,1|pump.,valve,2"}, "nearly like another code"),
        (REPLACED, "no safety stock is kept of kits and replaced items: 'valve'"),
        (
            REPLACED | {"forecast": "Item,Month,Forecast|valve,2026-04,30"},
            "replaced, but with a forecast: 'valve'",
        ),
        (
            {"history": "Item,Date,Quantity|pump,2026-03-02,5|pump,2026-03-04,5"},
            "1 product sold in the last 90 days at short or unknown notice, with no forecast",
        ),
    ],
)
def test_what_the_bills_leave_unseen_is_named(factory, sheets, warning):
    factory.run(**sheets)
    assert warning in factory.said


def test_a_product_that_where_leaves_out_is_named(factory):
    items = f"{ITEM},Group|valve,10,5,bought|pump,,1,own"
    assert factory.orders("--where=items.Group=bought", items=items) == {}
    assert "nothing is bought for their bills: 'pump'" in factory.said


def test_a_cycle_is_printed_in_full_also_through_a_successor(factory):
    rows = "|".join(f"P{n},P{n + 1},1" for n in range(99))
    said = factory.stop(bom=f"{BOM}|{rows}", items=f"{ITEM},Replaced By|P99,1,1,P0")
    steps = {f"  'P{n}' needs 'P{n + 1}'" for n in range(99)} | {"  'P99' is replaced by 'P0'"}
    assert set(said.split("nothing can be planned:\n")[1].splitlines()) == steps


@pytest.mark.parametrize(("levels", "each"), [(50, 1), (51, 1), (8, 1000)])
def test_a_bill_that_is_too_deep_or_needs_too_much_is_refused(factory, levels, each):
    names = ["pump", *range(levels - 2), "valve"]
    bom = "|".join([BOM, *(f"{a},{b},{each}" for a, b in pairwise(names))])
    if levels == 50:
        assert factory.orders(bom=bom) == {"valve": 100}
    else:
        assert ("over 50 levels" if each == 1 else "units of '3'") in factory.stop(bom=bom)


def test_large_and_fine_numbers_stay_exact(factory):
    bom, sales = f"{BOM}|pump,valve,1.23456789012", pumps(("03-14", 10**11))
    assert factory.orders(bom=bom, sales=sales) == {"valve": 123456789012}
