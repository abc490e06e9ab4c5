"""Sheets that are right only together: several files, a history, units, and sites kept apart."""

import os

import pytest

from lotstream import Planner
from lotstream.errors import LotstreamError
from tests.support.may import TODAY, A, B, opened, read
from tests.support.sheets import offered, pasted, planned, write_sheets
from tests.support.tools import lotstream, until

COSTS = {"today": A, "setup_cost": 20, "holding_cost_per_year": 2}


def ordered(*flags, **settings):
    rows = planned(*flags, **COSTS | settings)
    return {row["item"]: float(row["quantity"]) for row in rows if row["action"] == "place"}


def several(tmp_path, sheet, *texts):
    paths = write_sheets(tmp_path, **{f"{sheet}-{n}": text for n, text in enumerate(texts, 1)})
    return {sheet: list(paths.values())}


def test_each_file_of_a_sheet_counts_whatever_its_headings(tmp_path):
    stock = several(tmp_path, "stock", "Item,Qty\nx,1\n", "SKU;On hand\nx;2\ny;1\n")
    sales = several(
        tmp_path, "sales", f"SO,Item,Due,Qty\nS1,x,{A},10\n", f"SKU,Ship Date,Open Qty\ny,{A},5\n"
    )
    flags = [f"--{name}={path}" for name, paths in (stock | sales).items() for path in paths]
    assert ordered(*flags) == {"x": 7, "y": 4}


def test_a_setting_is_for_each_file_that_has_its_column_or_for_one_file(tmp_path):
    first = f"Item,Due,Qty,Shipped,Status\nx,{A},10,4,Open\nx,{A},9,0,Draft\n"
    sales = several(tmp_path, "sales", first, f"Item,Due,Qty,Rank\ny,{A},5,2\n")
    with pytest.raises(LotstreamError) as stop:
        opened(**sales)
    assert "--column sales2.shipped=none" in offered(stop.value)
    found = read(tmp_path, {}, column="sales2.shipped=none", where="sales.Status!=Draft", **sales)
    assert found == {"x": [0, (4, -6)], "y": [0, (4, -5)]}
    with pytest.raises(LotstreamError, match="no file of the sales has a column Rnak"):
        opened(column="sales2.shipped=none", where=["sales1.Status=*", "sales.Rnak=2"], **sales)
    with pytest.raises(LotstreamError, match="a file that --sales does not name"):
        opened(column="sales3.shipped=none", **sales)


@pytest.mark.parametrize(
    ("sheet", "first", "second"),
    [
        ("stock", "Item,Qty\nx,1\n", "SKU,On Hand\nx,1\n"),
        ("sales", f"Item,Due,Qty\nx,{A},1\n", f"Item,Due,Qty\nx,{A},1\n"),
        (
            "purchases",
            f"PO,Item,Due,Qty\nP1,x,{B},1\nP2,y,{B},1\n",
            f"PO,Item,Due,Qty\nP2,y,{B},1\n",
        ),
        ("stock", "Item,Site,Qty\nx,Main,10\ny,Main,3\n", "Item,Site,Qty\nx,Main,10\n"),
        ("sales", f"SO,Item,Due,Qty\nS1,x,{A},5\n", f"SO,Item,Due,Qty\nS1,x,{B},5\n"),
        (
            "history",
            "Item,Date,Qty\nx,2026-04-08,1\nx,2026-04-09,2\n",
            "Item,Date,Qty\nx,2026-04-09,2\nx,2026-04-10,3\n",
        ),
    ],
)
def test_what_two_files_both_have_does_not_count_twice(tmp_path, sheet, first, second):
    with pytest.raises(LotstreamError, match="would count twice"):
        opened(**several(tmp_path, sheet, first, second))


def test_two_sites_may_have_the_same_stock_and_two_shops_the_same_order_number(tmp_path):
    stock = several(tmp_path, "stock", "Item,Site,Qty\nx,Main,10\n", "Item,Site,Qty\nx,Shop,10\n")
    sales = several(tmp_path, "sales", *(f"SO,Item,Due,Qty\n1001,x,{A},{n}\n" for n in (1, 2)))
    assert read(tmp_path, {}, **stock, **sales) == {"x": [20, (4, -1), (4, -2)]}


def test_a_setting_for_all_files_is_not_applied_in_part(tmp_path):
    first, second = f"Site,Part,Wanted,Qty\nLyon,x,{A},1\n", f"Site,SKU,Due,Qty\nLyon,y,{B},7\n"
    sales, dates = (
        several(tmp_path, "sales", first, second),
        ["sales.period=Wanted", "sales.period=today"],
    )
    assert read(tmp_path, {}, column=dates, **sales) == {"x": [0, (4, -1)], "y": [0, (15, -7)]}
    with pytest.raises(LotstreamError, match="item is to be 'Part'"):
        opened(column=[*dates, "sales.item=Site", "sales.item=Part"], **sales)


def test_none_leaves_out_a_sheet_that_the_settings_file_names(tmp_path):
    write_sheets(
        tmp_path,
        a=f"Item,Due,Qty\nx,{A},10\n",
        b=f"Item,Due,Qty\nx,{A},4\n",
        c=f"Item,Due,Qty\nx,{A},1\n",
    )
    (config := tmp_path / "firm.toml").write_text(
        'sales = ["a.csv", "c.csv"]\npurchases = "b.csv"\n'
    )
    assert ordered(config=config) == {"x": 7}
    assert ordered(config=config, purchases="none") == {"x": 11}


def finished(**settings):
    """Return each finished line as (days before today, units, days of notice)."""
    (position,) = opened(**settings).positions(0)
    return sorted(
        (
            TODAY - line.period,
            (line.quantity - line.open) / 1e6,
            line.booked and line.period - line.booked,
        )
        for line in position.demand
        if line.quantity > line.open
    )


@pytest.mark.parametrize(
    "history",
    [
        "Item,Date,Qty\nx,2026-05-01,4\nx,2026-05-01,1\nx,2026-05-03,2\n",
        "Item,2026-05-01,2026-05-03\nx,5,2\n",
        "Date,x\n2026-05-01,5\n2026-05-03,2\n",
    ],
)
def test_a_history_in_any_layout_is_finished_sales(tmp_path, history):
    paths = write_sheets(tmp_path, history=history)
    assert finished(**paths) == [(1, 2, None), (3, 5, None)]
    assert ordered(**paths) == {}


def test_a_month_is_spread_over_its_days_up_to_today(tmp_path):
    lines = finished(**write_sheets(tmp_path, history="Item,Apr-26,May-26\nx,60,6\n"))
    assert [units for _, units, _ in lines] == [2, 1, 2, 1] + [2] * 30
    assert [days for days, _, _ in lines] == list(range(34))


def test_a_history_stands_in_for_what_the_sales_say_has_shipped_in_its_time(tmp_path):
    history = "Item,Ship Date,Order Date,Qty,Unit\nx,2026-04-28,2026-04-25,1,Box\n"
    history += "x,2026-05-01,2026-05-01,5,pcs\n"
    sales = "Item,Due,Qty,Shipped\nx,2026-04-29,12,12\nx,2026-05-01,8,5\nx,2026-05-03,2,2\n"
    settings = write_sheets(tmp_path, history=history, sales=sales) | {"unit": "Box=12"}
    assert finished(booked_column="Order Date", **settings) == [(1, 2, None), (3, 5, 0), (6, 12, 3)]
    assert ordered(booked_column="Order Date", **settings) == {"x": 3}


def test_a_history_replaces_only_its_own_items_and_adds_none_to_the_items_sheet(tmp_path):
    sheets = {"items": "Item,K\nx,1\n", "sales": "Item,Due,Qty,Open\nx,2026-05-01,8,0\n"}
    assert finished(
        **write_sheets(tmp_path, history="Item,Date,Qty\nold,2026-05-01,5\n", **sheets)
    ) == [(3, 8, None)]


@pytest.mark.parametrize(("rows", "start"), [("x,2026-05-01,5\n", ""), ("", "warning: ")])
def test_items_that_only_the_history_has_are_named(tmp_path, rows, start):
    history = f"Item,Date,Qty\nold,2026-05-01,5\n{rows}"
    paths = write_sheets(tmp_path, items="Item,K\nx,1\n", history=history)
    shown = lotstream("plan", **COSTS, **paths).stderr.splitlines()
    assert f"{start}only in the history, and so not planned: 'old'" in shown


def test_a_history_can_be_left_out_with_its_conditions(tmp_path):
    paths = write_sheets(tmp_path, sales=f"Item,Due,Qty\nx,{A},10\n")
    assert ordered(where="Type!=Loan", history="none", **paths) == {"x": 10}
    assert (
        "must start with"
        in lotstream("plan", where="Type!=Loan", status=1, **COSTS, **paths).stderr
    )


def test_a_month_is_spread_over_weeks_too(tmp_path):
    paths = write_sheets(tmp_path, history="Item,Feb-26,Mar-26\nx,40,50\n")
    assert (
        "each month's sales are spread"
        in lotstream("plan", calendar="week", **COSTS, **paths).stderr
    )


def test_past_sales_are_offered_as_the_history_first(tmp_path):
    rows = "".join(f"x,2026-04-{day:02},10\n" for day in range(1, 29))
    paths = write_sheets(tmp_path, sales=f"Item,Ship Date,Qty\n{rows}")
    with pytest.raises(LotstreamError, match="Is this a history") as stop:
        opened(**paths)
    assert read(tmp_path, {}, **paths | pasted(offered(stop.value)[0])) == {"x": [0]}


BOXES = f"Item,Due,Qty,Unit\nx,{B},2,Box\ny,{B},2,Box\n"
UNITS = {
    "each item's own box": (
        {"items": "Item,Unit,Conversion Factor\nx,EA,12\ny,EA,50\n", "purchases": BOXES},
        "--column 'items.conversion=Conversion Factor'",
        {"x": [0, (15, 24)], "y": [0, (15, 100)]},
    ),
    "a pallet, beside a factor that is for a box": (
        {
            "items": "Item,Unit,Factor\nx,EA,12\n",
            "sales": f"Item,Due,Qty,Unit\nx,{A},1,Pallet\nx,{B},1,Box\n",
        },
        "--column items.factor=Factor --unit Pallet=480",
        {"x": [0, (4, -480), (15, -12)]},
    ),
    "a box of an item that is stocked in cases": (
        {"items": "Item,K,Unit\nx,1,Case\n", "sales": f"Item,Due,Qty,Unit\nx,{A},12,Box\n"},
        "--unit 'Box=12 pcs' --unit 'Case=144 pcs'",
        {"x": [0, (4, -1)]},
    ),
    "a case of an item that is stocked in boxes": (
        {"items": "Item,K,Unit\nx,1,Box\n", "sales": f"Item,Due,Qty,Unit\nx,{A},2,Cases\n"},
        "--unit 'Box=12 pcs' --unit 'Case=144 pcs'",
        {"x": [0, (4, -24)]},
    ),
    "pallets of cases of pieces": (
        {
            "stock": "Item,Qty,Unit\nx,1,Pallet\nx,1,Case\ny,1,Case\ny,3,EA\n",
            "sales": f"Item,Due,Qty,Unit\nx,{A},5,EA\ny,{A},1,Pallet\n",
        },
        "--unit 'Pallet=40 Case' --unit 'Case=10 pcs'",
        {"x": [410, (4, -5)], "y": [13, (4, -400)]},
    ),
    "a pallet of each item's own boxes": (
        {
            "items": "Item,Unit,Factor\nx,EA,100\ny,EA,\n",
            "sales": f"Item,Due,Qty,Unit\nx,{A},1,Pallet\ny,{A},1,Pallet\n",
        },
        "--column items.conversion=Factor --unit Box=own --unit 'Box=12 EA' --unit 'Pallet=40 Box'",
        {"x": [0, (4, -4000)], "y": [0, (4, -480)]},
    ),
    "a stock in boxes, which stays so": (
        {"stock": "Item,Qty,Unit\nx,10,Box\n", "sales": f"Item,Due,Qty,Unit\nx,{A},1,Pallet\n"},
        "--unit 'Box=12 EA' --unit 'Pallet=40 Box'",
        {"x": [10, (4, -40)]},
    ),
    "a box of pieces and a box of kilograms": (
        {"items": "Item,K,Unit\nx,1,EA\ny,1,kg\n", "purchases": BOXES},
        "--unit 'Box=12 EA' --unit 'Box=2.5 kg'",
        {"x": [0, (15, 24)], "y": [0, (15, 5)]},
    ),
    "each item's own case": (
        {"items": "Item,Unit,Factor\nx,EA,12\n", "sales": f"Item,Due,Qty,Unit\nx,{A},2,Case\n"},
        "--column items.conversion=Factor",
        {"x": [0, (4, -24)]},
    ),
    "each item's own package, by any name": (
        {"items": "Item,Unit,Factor\nx,EA,12\n", "sales": f"Item,Due,Qty,Unit\nx,{A},2,Kiste\n"},
        "--column items.conversion=Factor --unit Kiste=own",
        {"x": [0, (4, -24)]},
    ),
    "an item's factor goes before the usual box": (
        {"items": "Item,Unit,Purchase Unit,Per Box\nx,EA,Box,\ny,EA,Box,50\n", "purchases": BOXES},
        "--column 'items.factor=Per Box' --unit Box=12",
        {"x": [0, (15, 24)], "y": [0, (15, 100)]},
    ),
    "one answer for a pair of units": (
        {
            "items": "Item,K,Unit\nx,1,EA\ny,1,FT\n",
            "sales": f"Item,Due,Qty,Unit\nx,{B},2,FT\ny,{B},3,EA\n",
        },
        "--unit FT=1",
        {"x": [0, (15, -2)], "y": [0, (15, -3)]},
    ),
    "pieces of an item that is stocked in boxes": (
        {
            "items": "Item,K,Unit\nx,1,Box\n",
            "sales": f"Item,Due,Qty,Unit\nx,{B},6,pcs\nx,{A},1,Box\n",
        },
        "--unit Box=12",
        {"x": [0, (4, -1), (15, -0.5)]},
    ),
    "boxes of two sizes": (
        {
            "stock": "Item,Qty,Unit\nx,0,pcs\n",
            "sales": f"Item,Due,Qty,Unit\nx,{A},1,Box (10)\nx,{B},1,Box (500)\n",
        },
        "--unit 'Box (10)=10' --unit 'Box (500)=500'",
        {"x": [0, (4, -10), (15, -500)]},
    ),
    "a third that was rounded": (
        {"purchases": f"Item,Due,Qty,Factor\nx,{A},180,0.3333\nx,{B},1000,0.4536\n"},
        "--column purchases.factor=Factor",
        {"x": [0, (4, 60), (15, 453.6)]},
    ),
}


@pytest.mark.parametrize("case", UNITS)
def test_units_stop_the_run_until_they_are_converted(tmp_path, case):
    sheets, flags, expected = UNITS[case]
    with pytest.raises(LotstreamError, match="unit"):
        read(tmp_path, sheets)
    assert read(tmp_path, sheets, **pasted(flags)) == expected


@pytest.mark.parametrize(("stocked", "sold"), [("EA", "Stuks"), ("EA", "Pallet"), ("Box", "EA")])
@pytest.mark.parametrize("sheet", ["sales", "purchases"])
def test_an_items_factor_is_not_taken_for_any_other_unit(tmp_path, sheet, stocked, sold):
    sheets = {
        "items": f"Item,Unit,Factor\nx,{stocked},12\n",
        sheet: f"Item,Due,Qty,Unit\nx,{A},5,{sold}\n",
    }
    with pytest.raises(LotstreamError, match="more than one unit"):
        read(tmp_path, sheets, column="items.factor=Factor")


def test_a_factor_without_its_unit_is_in_the_items_own_and_warns_where_that_is_in_doubt(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Unit,Lead Time\nx,pcs,0\ny,Box,0\n",
        sales=f"Item,Due,Qty,Unit\nx,{A},2,Box\ny,{A},2,Pallet\n",
    )
    flags = "--unit=Box=100", "--unit=Pallet=40"
    assert ordered(*flags, **paths) == {"x": 200, "y": 80}
    assert "one Pallet is taken for 40 Box" in lotstream("plan", *flags, **COSTS, **paths).stderr


def test_a_factor_holds_only_for_the_unit_that_it_names(tmp_path):
    sheets = {"items": "Item,K,Unit\nx,1,EA\ny,1,kg\n", "purchases": BOXES}
    with pytest.raises(LotstreamError, match="how many kg one Box is"):
        read(tmp_path, sheets, unit="Box=12 EA")
    with pytest.raises(LotstreamError, match="in which of them the item 'x' is stocked"):
        read(tmp_path, {"purchases": BOXES}, unit=["Box=12 EA", "Box=2 kg"])


def test_a_package_that_is_only_taken_for_the_items_own_is_named(tmp_path):
    paths = write_sheets(tmp_path, **UNITS["each item's own case"][0])
    assert '"Case=own"' in opened(column="items.conversion=Factor", **paths).warnings[0]
    said = opened(column="items.conversion=Factor", unit="Case=own", **paths)
    assert "own" not in " ".join(said.warnings)


def test_an_item_whose_unit_no_sheet_gives_is_named(tmp_path):
    sheets = opened(
        **write_sheets(tmp_path, stock="Item,Qty,Unit\nx,1,Box\n", purchases=BOXES),
        unit="Box=12 EA",
    )
    assert "no sheet says in which they are stocked: 'y'." in sheets.warnings[0]


def test_the_question_is_how_many_pieces_a_box_holds(tmp_path):
    with pytest.raises(LotstreamError, match="how many pcs one Box is"):
        read(tmp_path, UNITS["pieces of an item that is stocked in boxes"][0])


def test_parts_of_a_box_add_up_to_no_shortage(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Pack Size,Unit\nx,1,Box\ny,1,Box\n",
        stock="Item,Qty,Unit\ny,4,pcs\n",
        sales=f"Item,Due,Qty,Unit\nx,{A},2,pcs\nx,{A},2,pcs\nx,{A},8,pcs\ny,{A},8,pcs\n",
        purchases=f"Item,Due,Qty,Unit\ny,{A},4,pcs\n",
    )
    assert ordered(unit="Box=12", **paths) == {"x": 1}


def test_a_box_of_another_size_does_not_take_the_usual_factor(tmp_path):
    with pytest.raises(LotstreamError, match=r"Box \(10\)"):
        read(tmp_path, UNITS["boxes of two sizes"][0], unit="Box=500")


def apart(*headings, sheets=("stock", "sales")):
    return [f"--column={sheet}.item={heading}" for sheet in sheets for heading in headings]


def test_a_site_has_its_own_terms_or_else_those_of_its_item(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Site,Safety Stock,Pack Size\nx,,5,4\nx,East,9,\n",
        stock="Item,Site,Qty\nx,East,0\nx,West,0\n",
    )
    assert ordered(*apart("Site", "Item", sheets=paths), **paths) == {"East/x": 12, "West/x": 8}


def test_a_site_takes_the_pattern_of_its_item_and_stands_in_one_place(tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Pack Size\nx-*,6\n",
        stock="Item,Site,Qty\nx-1,East,0\n",
        sales=f"Item,Site,Due,Qty\nx-1,East,{A},1\n",
    )
    assert ordered(*apart("Site", "Item"), **paths) == {"East/x-1": 6}
    flags = *apart("Site", "Item", sheets=["stock"]), *apart("Item", "Site", sheets=["sales"])
    assert "in one order" in lotstream("plan", *flags, status=1, **COSTS, **paths).stderr


VARIANTS = {
    "items": "Item,Pack Size\nx,6\nx/2,\n",
    "stock": "Item,Colour,Qty\nx,red,2\nx,blue,90\nx,,1\n",
    "sales": f"Item,Colour,Due,Qty\nx,red,{A},10\nx,,{A},2\nx/2,,{A},1\n",
}


def test_a_variant_has_its_items_terms_and_a_blank_one_is_the_item(tmp_path):
    paths = write_sheets(tmp_path, **VARIANTS)
    assert ordered(*apart("Item", "Colour"), **paths) == {"x/red": 12, "x": 6, "x/2": 1}


def test_a_sheet_that_does_not_keep_them_apart_stops_the_run(tmp_path):
    paths = write_sheets(tmp_path, **VARIANTS, purchases=f"Item,Due,Qty\nx,{A},8\n")
    error = lotstream("plan", *apart("Item", "Colour"), status=1, **COSTS, **paths).stderr
    assert "the item 'x' of the purchases is one that another sheet keeps apart" in error


SHIRTS = {
    "items": "Item,Size,Safety Stock,Use\nx,S,10,a\nx,M,50,a\nx,L,5,b\n",
    "stock": "Item,Size,Site,Qty\nx,S,East,500\nx,M,East,500\nx,M,West,30\nx,L,West,0\n",
}


def test_the_row_of_a_variant_only_lends_its_terms_to_its_sites(tmp_path):
    flags = (
        *apart("Item", "Size", sheets=["items"]),
        *apart("Site", "Item", "Size", sheets=["stock"]),
    )
    paths = write_sheets(tmp_path, **SHIRTS)
    assert ordered(*flags, **paths) == {"West/x/M": 20, "West/x/L": 5}
    assert ordered(*flags, where="items.Use=a", **paths) == {"West/x/M": 20}


def test_a_sheet_with_only_some_of_the_items_columns_is_offered_the_others(tmp_path):
    sheets = {"stock": SHIRTS["stock"], "sales": f"SKU,Depot,Size,Due,Qty\nx,West,M,{A},45\n"}
    stock = [f"stock.item={name}" for name in ("Site", "Item", "Size")]
    with pytest.raises(LotstreamError, match="keeps apart") as stop:
        read(tmp_path, sheets, column=[*stock, "sales.item=Depot", "sales.item=SKU"])
    columns = [*stock, *pasted(offered(stop.value)[0])["column"]]
    assert read(tmp_path, sheets, column=columns)["West/x/M"] == [30, (4, -45)]


STARS = {
    "items": "Item,Pack Size\nM8*20,1000\nM8*120,\nnut-*,50\n",
    "stock": "Item,Qty\nM8*20,0\n",
    "sales": f"Item,Due,Qty\nM8*120,{A},5\nnut-4,{A},5\n",
}


def test_a_code_with_a_star_that_another_sheet_has_is_no_pattern(tmp_path):
    assert ordered(**write_sheets(tmp_path, **STARS)) == {"M8*120": 5, "nut-4": 50}


def test_without_the_other_sheets_a_setting_says_that_there_are_no_patterns(tmp_path):
    items = write_sheets(tmp_path, **STARS)["items"]
    planner = Planner(mode="release", items=items, patterns=False, setup_cost=1, holding_cost=1)
    planner.send({"item": "M8*120", "period": A, "quantity": 5})
    closed = [m for m in planner.send({"type": "tick", "period": A}) if m["type"] == "closed"]
    assert [message["quantity"] for message in closed] == [5]


@pytest.mark.slow
@pytest.mark.usefixtures("store")
async def test_a_daemon_with_the_file_of_init_orders_what_plan_does(lab, clock, tmp_path):
    sheets = {name: text.replace("x", "M8*20") for name, text in VARIANTS.items()}
    sheets["items"] += "M8*120,\n"
    sheets["sales"] += f"M8*120,,{A},5\n"
    paths, config = write_sheets(tmp_path, **sheets), tmp_path / "firm.toml"
    lotstream(
        "init", "--yes", *apart("Item", "Colour"), output=config, timezone="UTC", today=A, **paths
    )
    client = await lab.client(lab.mosquitto())
    clock.set(A, "05:30")
    daemon = lab.daemon(
        client.broker, config=config, mode="release", calendar="day", release_at="06:30"
    )
    await daemon.start(clock.rig)
    for path in paths.values():
        os.utime(path, (0, clock.true_time))
    sent = lotstream("send", config=config, broker=client.broker.url, rig=clock.rig)
    assert "patterns" not in sent.stderr
    await daemon.counted(5)
    clock.set(A, "06:30")
    expected = {"M8*20/red": 12, "M8*20": 6, "M8*20/2": 1, "M8*120": 5}
    assert ordered(config=config) == expected
    await until(
        lambda: (
            {m["item"]: m["quantity"] for m in client.messages("orders") if m["type"] == "closed"}
            == expected
        )
    )
    await daemon.stop()
    daemon.verify()
