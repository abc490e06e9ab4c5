"""Bills of materials and work orders as ERPs export them. 100 pumps are sold."""

from decimal import Decimal

import pytest

from tests.support.factory import BOM, ITEM, SALE, WORK_ORDER
from tests.support.sheets import workbook

BOTH = {"valve": 200, "seal": 100}


@pytest.mark.parametrize(
    ("bom", "orders"),
    [
        (f"{BOM},Scrap %|pump,valve,2,10", {"valve": 220}),
        (f"{BOM},Scrap|pump,valve,2,2.5%|pump,seal,1,", {"valve": 205, "seal": 100}),
        ("Parent Item,Parent Quantity,Component,Quantity|pump,50,valve,10", {"valve": 20}),
        ("Parent,Batch Size,Component,Qty|pump,5,valve,10|pump,,seal,5", BOTH),
        (
            "Production BOM No.,No.,Quantity|pump,valve,2|pump,,0|pump,valve,1|pump,seal,0",
            {"valve": 300},
        ),
        (f"{BOM}|pump,valve,1|pump,valve,1", {"valve": 200}),
        (f"{BOM}|pump,valve,1|pump,valve,1|pump,seal,1", BOTH),
        ("Component,Qty,Product|valve,2,pump|seal,1,pump", BOTH),
        ("Assembly,Part No.,Usage|pump,,|,valve,2|,seal,1", BOTH),
        ("BOM No.,Item,Component,Quantity|B-1,pump,valve,2|B-1,pump,seal,1", BOTH),
        ("Product,Quantity,BoM Lines/Component,BoM Lines/Quantity|pump,5,valve,10|,,seal,5", BOTH),
        ("Parent;Component;Quantity|pump;valve;1,5", {"valve": 150}),
        (f"{BOM},Operation|pump,valve,2,10|pump,seal,1,10|pump,valve,2,20|pump,seal,1,20", BOTH),
        (f"{BOM},Operation|pump,valve,2,Cut|pump,valve,2,Weld", {"valve": 200}),
        (f"{BOM},Operation,Line|pump,valve,1,10,1|pump,valve,1,20,2|pump,seal,1,20,3", BOTH),
        (
            f"{BOM},Valid From,Valid To|pump,valve,2,,2026-03-13|pump,seal,1,2026-03-14,9999-12-31",
            {"seal": 100},
        ),
        (f"{BOM},Level|pump,head,1,1|head,valve,2,2|pump,seal,1,1", BOTH),
        (
            f"{BOM},From,To|pump,valve,3,2020-01-01,2026-03-14|pump,valve,2,2026-03-14,",
            {"valve": 200},
        ),
        (f"{BOM},Obsolete Date|pump,valve,3,2025-12-31|pump,valve,2,", {"valve": 200}),
        (f"{BOM},Component Yield|pump,valve,2,80%|pump,seal,1,100%", {"valve": 250, "seal": 100}),
        ("Parent,Component,Quantity,Quantity Denominator|pump,valve,200,100|pump,seal,1,1", BOTH),
        (f"{BOM}|pump,valve,2|pump,seal,1|,Total,3", BOTH),
    ],
)
def test_layouts(factory, bom, orders):
    assert factory.orders(bom=bom) == orders


@pytest.mark.parametrize(
    "bom",
    [
        f"{BOM},Phantom|pump,head,1,no|head,valve,2,yes",
        f"{BOM},Type|pump,head,1,Production BOM|pump,seal,0,Item|head,valve,2,Item",
        f"{BOM},Line Type|pump,head,1,Phantom|head,valve,2,Item",
    ],
)
def test_the_ways_to_mark_a_phantom(factory, bom):
    assert factory.orders(bom=bom, stock="Item,On Hand|head,50|pump,10") == {"valve": 180}


@pytest.mark.parametrize(
    ("bom", "question", "answers"),
    [
        (
            f"{BOM}|pump,valve,2|pump,seal,1|pump,valve,2|pump,seal,1",
            "line 4 has the same parent, component and quantity",
            {"--repeated-rows once": BOTH, "--repeated-rows add": {"valve": 400, "seal": 200}},
        ),
        (
            f"{BOM},Operation|pump,valve,2,10|pump,valve,2,20|pump,seal,1,20",
            "line 3 has the same parent",
            {"--repeated-rows once": BOTH, "--repeated-rows add": {"valve": 400, "seal": 100}},
        ),
        (
            f"{BOM},Version|pump,valve,2,V9|pump,seal,1,V10",
            "line 3: its parent may have two bills",
            {
                "--column bom.version=Version": {"seal": 100},
                "--where bom.Version=V9": {"valve": 200},
            },
        ),
        (
            f"{BOM},Plant|pump,valve,2,North|pump,valve,3,South",
            "two bills",
            {"--where bom.Plant=South": {"valve": 300}},
        ),
        (
            f"{BOM},Scrap Factor|pump,valve,2,0.1",
            "'Scrap Factor' may add to what is needed",
            {"--column 'bom.scrap_share=Scrap Factor'": {"valve": 220}},
        ),
        (
            f"{BOM},Scrap|pump,valve,2,0.5",
            "'Scrap' may add",
            {"--column bom.scrap=Scrap": {"valve": 201}, "--column bom.none=Scrap": {"valve": 200}},
        ),
        (
            "Product,Quantity,Component,Component Qty|pump,5,valve,10|pump,5,seal,5",
            "'Quantity' may change the quantities",
            {"--column bom.batch=Quantity": BOTH},
        ),
        (
            f"{BOM},Level|pump,seal,1,1|pump,valve,2,2",
            "line 3 is a level deeper, but has the same parent",
            {"--where bom.Level=1": {"seal": 100}},
        ),
        (
            f"{BOM},Status|pump,valve,2,Certified|pump,seal,1,Draft",
            "line 3: some rows may not be needed",
            {"--where 'bom.Status!=Draft'": {"valve": 200}},
        ),
        (
            f"{BOM},Line Type|pump,valve,2,Item|pump,welding,30,Labour",
            "line 3: some rows may not be components",
            {"--where 'bom.Line Type!=Labour'": {"valve": 200}},
        ),
        (
            f"{BOM},Is Alternative|pump,valve,2,0|pump,seal,1,1",
            "line 3: some rows may not be needed",
            {"--where 'bom.Is Alternative!=1'": {"valve": 200}},
        ),
        (
            f"{BOM},Valid From|pump,valve,2,2020-01-01|pump,valve,3,2025-01-01",
            "line 3 begins while an earlier row for its component has no end",
            {"--repeated-rows once": {"valve": 300}, "--repeated-rows add": {"valve": 500}},
        ),
        (
            f"{BOM},Version,Valid From|pump,valve,2,1,2020-01-01|pump,valve,3,2,2027-01-01",
            "two bills",
            {"--column bom.version=Version": {"valve": 200}},
        ),
        (
            f"{BOM},Until|pump,valve,2,2025-01-01|pump,valve,3,",
            "two bills",
            {"--column bom.to=Until": {"valve": 300}},
        ),
        (
            "Product,BoM Lines/Component,BoM Lines/Quantity|pump,seal,1|,valve,2|pump,nut,1|,pin,3",
            "lines 2 and 5 seem to be of two bills",
            {},
        ),
        (
            f"Level,{BOM}|1,pump,head,2|2,head,valve,6|1,fan,head,1|2,head,valve,3",
            "'head' is needed, and cannot be planned",
            {},
        ),
        (
            f"{BOM}|pump,valve,2|pump,seal,1|pump,valve,3|pump,seal,1",
            "seem to be of two bills",
            {"--repeated-rows add": {"valve": 500, "seal": 200}},
        ),
        (
            "Parent,Quantity,Component,Qty (Items)|pump,1,seal,1|pump,1,valve,2",
            "'Qty (Items)' may change the quantities",
            {"--column 'bom.quantity=Qty (Items)'": BOTH},
        ),
        (
            f"{BOM},Scrap Factor|pump,valve,2,1.1",
            "'Scrap Factor' may add",
            {"--column 'bom.factor=Scrap Factor'": {"valve": 220}},
        ),
        (
            f"{BOM},Scrap %,Constant Scrap|pump,valve,2,10,3",
            "'Constant Scrap' may add",
            {"--column 'bom.none=Constant Scrap'": {"valve": 220}},
        ),
        (
            f"{BOM},Type|pump,head,1,Phantom|head,valve,2,Item",
            "either the parent or the component",
            {"--column bom.component_type=Type": {"valve": 200}},
        ),
        (
            f"{BOM},Apply on Variants|pump,valve,2,|pump,seal,1,Red",
            "line 3: some rows may not be needed for every unit",
            {"--where 'bom.Apply on Variants!=Red'": {"valve": 200}},
        ),
        (
            "BOM ID,Made Item Number,Component,Quantity|B7,pump,valve,2",
            "no column is clearly the parent",
            {"--column 'bom.parent=Made Item Number'": {"valve": 200}},
        ),
        ("Assembly,Part,Qty|pump,,5|,valve,10", "line 2: the parent has a quantity", {}),
        (
            "Item,Material,Qty|pump,valve,2",
            "no column is clearly the parent",
            {"--column bom.parent=Item": {"valve": 200}},
        ),
    ],
)
def test_doubts_and_their_answers(factory, bom, question, answers):
    said = factory.stop(bom=bom)
    assert question in said
    for flag, orders in answers.items():
        name, _, value = flag.partition(" ")
        assert value.strip("'") in said
        assert factory.orders(name, value.strip("'"), bom=bom) == orders


def test_an_indented_list_without_parents_is_refused(factory):
    said = factory.stop(bom="Level,Component,Quantity|0,pump,1|1,valve,2")
    assert "A level alone is not enough" in said


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("seal,some", "line 4, column 3 ('Quantity per'): 'some' is not a number"),
        ("seal,", "line 4: the quantity is blank"),
        ("seal,-1", "-1 is negative"),
        ("O-ring,seal,1", "line 4"),
        ("#REF!,1", "'#REF!' is a spreadsheet's error"),
    ],
)
def test_a_fault_stops_the_run_only_if_its_parent_is_needed(factory, row, fault):
    bom = f"{BOM}|pump,valve,2|pump,head,1|head,{row}"
    said = factory.stop(bom=bom)
    assert "'head' is needed, and cannot be planned" in said
    assert fault in said
    assert factory.orders(bom=bom, stock="Item,On Hand|head,100") == {"valve": 200}
    assert "warning: 1 item that nothing needs today could not be planned: 'head'" in factory.said
    assert fault in factory.said


def test_a_lost_parent_is_a_fault_of_the_bill_above(factory):
    assert "line 4: the parent is blank" in factory.stop(
        bom=f"{BOM}|pump,valve,2|pump,nut,1|,seal,1"
    )


def test_a_quantity_without_a_component_is_named(factory):
    assert factory.orders(bom=f"{BOM}|pump,valve,2|pump,,1") == {"valve": 200}
    assert "a quantity but no component are left out: 1, as on line 3" in factory.said


def test_a_unit_unlike_the_stocks_is_converted_or_asked_about_if_it_is_needed(factory):
    sheets = {"items": f"{ITEM},Unit|valve,10,5,pcs|glue,10,5,kg"}
    bom = f"{BOM},UoM|pump,valve,2,EA|%s,glue,15,g"
    assert "'glue' is counted in more than one unit" in factory.stop(bom=bom % "pump", **sheets)
    orders = factory.orders("--unit=kg=1000 g", bom=bom % "pump", **sheets)
    assert orders == {"valve": 200, "glue": Decimal("1.5")}
    assert factory.orders(bom=bom % "mixer", **sheets) == {"valve": 200}
    assert "could not be planned: 'mixer'" in factory.said


def test_a_batch_may_be_in_another_unit(factory):
    bom = "Parent,Parent Qty,Parent UoM,Component,Quantity|pump,1,Dozen,valve,24"
    items = f"{ITEM},Unit|valve,10,5,pcs|pump,,0,pcs"
    assert factory.orders("--unit=Dozen=12 pcs", bom=bom, items=items) == {"valve": 200}


def test_a_unit_that_only_the_bill_names_is_named(factory):
    factory.run(bom=f"{BOM},Unit|pump,valve,15,g", stock="Item,On Hand|valve,2")
    assert "taken to be stocked in the unit of the bill" in factory.said


def test_codes_are_matched_with_the_other_sheets(factory):
    bom = f"{BOM}|PUMP,Valve,2"
    assert "match only without their leading zeros or case" in factory.stop(bom=bom)
    assert factory.orders("--match-codes=loose", bom=bom) == {"valve": 200}


def test_a_workbook_has_its_tab_found_by_name(factory):
    tabs = {
        "Notes": [["Item", "Qty"], ["x", 1]],
        "BOM": [BOM.split(","), ["pump", "valve", 0.1 + 0.2]],
    }
    assert factory.orders(bom=workbook(**tabs)) == {"valve": 30}


def test_a_parent_in_two_files_stops_the_run(factory):
    (second := factory.folder / "second.csv").write_text(f"{BOM}\npump,seal,1\n")
    assert "both have a bill for 'pump'" in factory.stop(f"--bom={second}")


@pytest.mark.slow
def test_too_many_rows_are_refused(factory):
    assert "has over 1,000,000 rows" in factory.stop(bom=BOM + "|pump,valve,1" * 1_000_001)


UNSAID = "Work Order,Item,Due Date,Quantity,Finished Qty|W1,pump,%s,100,40"


def test_it_asks_which_work_orders_are_issued_once_one_should_have_started(factory):
    assert factory.orders(production=UNSAID % "2026-03-14") == {"valve": 200}
    assert "no column says which work orders are issued" in factory.said
    late = {"production": UNSAID % "2026-03-06"}
    assert "should have started, and no column says" in factory.stop(**late)
    assert factory.orders("--column=production.issued=none", **late) == {"valve": 200}
    assert factory.orders("--column=production.issued=all", **late) == {"valve": 80}


def test_open_components_can_come_as_sales(factory):
    (needs := factory.folder / "needs.csv").write_text(f"{SALE}\nW1,valve,2026-03-14,33\n")
    flags = f"--sales={needs}", "--column=production.issued=all"
    assert factory.orders(*flags, production=UNSAID % "2026-03-14") == {"valve": 80 + 33}


def test_a_work_order_that_is_partly_issued_stops_the_run(factory):
    production = f"{WORK_ORDER}|W1,pump,2026-03-14,5,no|W2,pump,2026-03-14,5,partly"
    assert "line 3, column 5 ('Issued'): 'partly' is neither" in factory.stop(production=production)


def test_a_finished_work_order_is_no_supply_and_needs_nothing(factory):
    production = (
        f"{WORK_ORDER},Status|W1,pump,2026-03-14,70,no,Finished|W2,pump,2026-03-14,5,yes,Released"
    )
    assert factory.orders(production=production) == {"valve": 190}


def test_a_work_order_with_a_row_for_each_operation_is_asked_about(factory):
    rows = f"{WORK_ORDER},Operation|W1,pump,2026-03-12,50,yes,10|W1,pump,2026-03-14,50,yes,20"
    assert "has the same order, item and quantity as another" in factory.stop(production=rows)
    assert factory.orders("--repeated-rows=once", production=rows) == {"valve": 100}
    assert factory.orders("--repeated-rows=add", production=rows) == {}


def test_the_items_sheet_may_give_the_number_of_each_bill(factory):
    items = f"{ITEM},Production BOM No.|valve,10,5,|pump,90,0,PB-1"
    assert factory.orders(items=items, bom="Production BOM No.,No.,Quantity|PB-1,valve,2") == {
        "valve": 200
    }
    assert "PB-1" not in factory.said


@pytest.mark.parametrize("calendar", ["week", "month"])
def test_only_one_side_of_a_change_holds_in_a_long_period(factory, calendar):
    bom = f"{BOM},Valid From,Valid To|pump,valve,2,,2026-03-11|pump,valve,3,2026-03-12,"
    assert factory.orders(f"--calendar={calendar}", bom=bom) == {"pump": 100, "valve": 300}


def test_a_bill_that_has_expired_stops_a_sale_and_is_named_for_a_forecast(factory):
    bom = f"{BOM},Valid To|pump,valve,2,2026-03-13"
    assert "no row of its bill holds on 2026-03-14" in factory.stop(bom=bom)
    factory.run(bom=bom, sales=None, forecast="Item,Month,Forecast|pump,2026-04,30")
    assert "no row of their bills holds for some of their forecast" in factory.said


def test_a_product_whose_bill_needs_nothing_is_not_bought(factory):
    assert factory.orders(items=f"{ITEM}|pump,90,5", bom=f"{BOM}|pump,valve,0") == {"pump": 100}
    assert "made, but without a bill" in factory.said
