"""The forecast sheet, as of 4 May 2026."""

from datetime import date

import pytest

from lotstream.errors import LotstreamError
from tests.support.may import opened
from tests.support.sheets import offered, pasted, stopping, workbook, write_sheets

MAY_AND_JUNE = {"x": [("05-01", "05-31", 310), ("06-01", "06-30", 60)]}
TWO_WEEKS = {"x": [("05-04", "05-10", 7), ("05-11", "05-17", 14)]}


def sheets_with(folder, forecast, note=lambda text: None, others=None, **settings):
    texts = {name: rows.replace("|", "\n") for name, rows in (others or {}).items()}
    content = forecast.replace("|", "\n") if type(forecast) is str else forecast
    return opened(note, **write_sheets(folder, forecast=content, **texts) | settings)


def buckets_in(sheets):
    def day(period):
        return str(date.fromordinal(period)).removeprefix("2026-")

    return {
        forecast.item: [(day(b.first), day(b.last), b.quantity / 1e6) for b in forecast.buckets]
        for forecast in sheets.forecasts(0)
    }


@pytest.mark.parametrize(
    "text",
    [
        "Item,2026-04,2026-05,2026-06|x,9,310,60",
        "Item,Description,May-26,Jun-26,Jul-26,Total|x,Bolt,310,60,,370|Total,,310,60,,370",
        "Sales forecast,,|,,|SKU,01.05.2026,01.06.2026|x,310,60",
        "Item,Customer,202605,202606|x,North,300,60|x,South,10,",
        "Item,Month,Forecast|x,2026-06,60|x,2026-05,310",
        "Item,Month,Forecast|x,2026-06,30|x,2026-06,30|x,2026-05,300|x,2026-05,10",
        "Item,2026-06-01,2026-05-01|x,60,310",
        "Item,Year,Month,Qty|x,2026,5,310|x,2026,6,60",
        "Item,Year,Month,Qty|x,2026,May,310|x,2026,Jun,60",
        "Item,From,To,Quantity|x,2026-05-01,2026-05-31,310|x,2026-06-01,2026-06-30,60",
        "Item,Start Date,End Date,Forecast Qty|x,2026-05,2026-05,310|x,2026-06,2026-06,60",
        "Item,Customer,Period,Forecast|x,A,2026-05,300|x,B,2026-05,10|x,A,2026-06,60",
        "unique_id,ds,AutoETS|x,2026-05-01,310.0|x,2026-06-01,60.0",
        "UNIQUE_ID,DS,ETS|x,2026-03-01,|x,2026-04-01,1930.5|x,2026-05-01,310|x,2026-06-01,60",
        ",unique_id,ds,Naive,Naive-lo-80,Naive-hi-80|0,x,2026-05-31,310,-5,400|1,x,2026-06-30,60,1,99",
        "Item,Forecast May 2026,Jun 26 F|x,310,60",
        "Item,2026M05,2026M06,Total 2026|x,310,60,370",
        "Item,Date,Forecast|x,2026-05-15,310|x,2026-06-15,60",
        "Item,Valid From,Valid To,Month,Qty|x,2026-01-01,2026-12-31,2026-05,310|x,,,2026-06,60",
        "Artikel;Monat;Prognose|x;Mai 2026;310,0|x;Juni 2026;60,0",
        workbook(Plan=[["Item", date(2026, 5, 1), date(2026, 6, 1)], ["x", 310, 60]]),
    ],
    ids=lambda text: text[:40] if type(text) is str else "workbook",
)
def test_months(tmp_path, text):
    assert buckets_in(sheets_with(tmp_path, text)) == MAY_AND_JUNE


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Item,2026-W19,2026-W20|x,7,14", None),
        ("Item,KW 19/2026,W20 2026|x,7,14", None),
        ("Item,202619,202620|x,7,14", None),
        ("Item,Kalenderwoche,Prognose|x,19/2026,7|x,20/2026,14", None),
        ("Item,Week,Forecast|x,202619,7|x,202620,14", None),
        ("Item,Year,Week,Forecast|x,2026,19,7|x,2026,20,14", None),
        ("Item,2026-05-04,2026-05-11|x,7,14", "begin"),
        ("unique_id,ds,ARIMA|x,2026-05-10,7|x,2026-05-17,14", "end"),
        ("Item,Week ending,Forecast|x,2026-05-10,7|x,2026-05-17,14", "end"),
    ],
)
def test_weeks_and_how_their_dates_were_taken(tmp_path, text, said):
    notes = []
    assert buckets_in(sheets_with(tmp_path, text, notes.append)) == TWO_WEEKS
    (note,) = (note for note in notes if "is from 2026-05-04 to 2026-05-10" in note)
    assert (f"taken to {said} a week" if said else "as it is written") in note


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Item,Date,Forecast|x,2026-05-10,7|x,2026-05-17,14", "forecast.from=Date"),
        ("Item,2026-05-10,2026-05-17|x,7,14", "forecast.from=headings"),
        ("Item,Week of,Forecast|x,2026-05-10,7|x,2026-05-17,14", None),
    ],
)
def test_sundays_that_begin_their_weeks(tmp_path, text, column):
    notes = []
    sheets_with(tmp_path, text, notes.append)
    assert any(f'--column "{column}"' in note for note in notes) == bool(column)
    sheets = sheets_with(tmp_path, text, column=[column] if column else [])
    assert buckets_in(sheets) == {"x": [("05-10", "05-16", 7), ("05-17", "05-23", 14)]}


def test_a_blank_is_no_forecast_and_a_zero_is_one(tmp_path):
    sheets = sheets_with(tmp_path, "Item,2026-05,2026-06,2026-07|x,,0,5")
    assert buckets_in(sheets) == {"x": [("06-01", "06-30", 0), ("07-01", "07-31", 5)]}


def test_units_are_converted(tmp_path):
    items = {"items": "Item,Unit,Lead Time|x,Each,3"}
    sheets = sheets_with(tmp_path, "Item,Unit,2026-06|x,Dozen,5", others=items, unit="Dozen=12")
    assert buckets_in(sheets) == {"x": MAY_AND_JUNE["x"][1:]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item,2026-05,2026-06|x,5,-1", "line 2.*must not be negative"),
        ("Item,2026-05,2026-06|x,5,n/a", "line 2.*not a number"),
        (
            "Item,From,To,Qty|x,2026-05-01,2026-06-01,1|x,2026-06-01,2026-07-01,1",
            r"from 2026-06-01 to 2026-07-01 \(line 3 of .* overlaps .*\(line 2 of",
        ),
        ("Item,2026-04,2026-05,2026-06,Q2 2026|x,1,1,1,3", "overlaps"),
        ("Item,From,To,Qty|x,2026-05-09,2026-05-01,1", "line 2: To is before From"),
        ("Item,2026-05,2026-06,2026-06|x,1,1,1", "two columns are for 2026-06"),
        ("Item,2026-05,Juin,2026-07|x,1,1,1", "'Juin' stands among the periods"),
        ("Item,May 26,Jun 26,Jul 26 Act|x,1,1,1", "'Jul 26 Act' stands among the periods"),
        ("Item,May 2026,,Jun 2026,|,Value,Qty,Value,Qty|x,900,2,900,4", "two rows of headings"),
        ("Item,Month,Forecast|x,2026.09,1|x,2026.1,1", "line 3.*'2026.1' is not a date"),
        ("Item,May,June|x,1,1", "no heading is a date with a year"),
        ("Item,Month,Forecast|x,5,1|x,6,1", "line 2.*with its year"),
        ("Item,2026-05-06,2026-05-20,2026-05-23|x,1,1,1", "do not show how long"),
        ("Item,2026-05-01,2026-06-01,2026-07-01,2026-10-01,2027-01-01|x,1,1,3,3,3", "how long"),
        ("Item,2026-11-26,2026-12-26,2026-01-27,2026-02-27|x,1,1,1,1", "'2026-01-27' is before"),
        ("Item,2026-05,2026-06|x,5,6|y,0,0|y,0,0|x,5,6", "line 5 is a copy of line 2"),
        ("Item,Month,Forecast|x,2062-05,1", "past the limit of 3,650 periods"),
        ("Item,Month,Forecast", "no rows"),
    ],
)
def test_what_stops_the_run(tmp_path, text, words):
    with stopping(words):
        sheets_with(tmp_path, text)


def test_the_limit_on_buckets(tmp_path):
    days = (date.fromordinal(date(2026, 5, 4).toordinal() + n) for n in range(1001))
    with stopping("1,001 buckets to come, past the limit of 1,000"):
        sheets_with(tmp_path, "Item,Date,Forecast|" + "|".join(f"x,{day},1" for day in days))


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (",2026-06,2026-07|x,60,0", 60),
        ("Item,Measure,2026-06|x,Forecast,60|x,Budget,80", 60),
        ("Item,Data,2026-05,2026-06|x,Forecast,,60|x,Actual,90,", 60),
        ("Item,Forecast Name,2026-06|x,FC2,60|x,FC1,80", 60),
        ("Item,Customer,2026-06|x,A,50|x,B,10|x,(All),60", 60),
        ("Item,Customer,Month,Qty|x,A,2026-06,50|x,B,2026-06,10|x,,2026-06,60", 60),
        ("Item,Month,Forecast,Final Forecast|x,2026-06,60,80", 60),
        ("Item,Created,Month,Forecast|x,2026-05-01,2026-06,60|x,2026-04-01,2026-06,80", 60),
        ("Item,Customer,Month,Forecast|x,A,2026-06,60|x,Total,2026-06,60", 60),
        ("unique_id,ds,ETS,ARIMA|x,2026-06-01,60,80|x,2026-07-01,0,0", 60),
        ("Item,Date,Forecast|x,2026-05-06,50|x,2026-05-20,5|x,2026-05-23,5", 60),
    ],
)
def test_the_first_answer_to_a_doubt_settles_it(tmp_path, text, units):
    with pytest.raises(LotstreamError) as stop:
        sheets_with(tmp_path, text)
    sheets = sheets_with(tmp_path, text, **pasted(offered(stop.value)[0]))
    assert sum(n for *_, n in buckets_in(sheets)["x"]) == units


SHIPPED = "Item,Due,Qty Ordered,Qty Shipped|x,2026-05-02,{0},{0}"
ITEMS = "Item,Lead Time|x,30"


@pytest.mark.parametrize(
    ("forecast", "others", "words"),
    [
        ("Item,2026-04|x,5", {}, "has run out, and counts no more: 'x'"),
        ("Item,2026-05|x,310", {"items": ITEMS, "sales": SHIPPED.format(9)}, "before an order"),
        (
            "Item,2026-07|x,5|y,5",
            {"items": ITEMS},
            "1 of the 2 codes of the forecast, so those are",
        ),
        ("Item,2026-07|x,5|y,5", {"stock": "Item,On Hand|x,4"}, "count as out of stock: 'y'"),
        ("Item,2026-06,2026-07,2026-08|x,5,,5|y,5,0,5", {}, "between its buckets: 'x';"),
        ("Item,Date,Qty|x,2026-05-07,5|x,2026-05-08,5|x,2026-05-11,5", {}, None),
        ("Item,2026-05|x,310", {"history": "Item,2026-02,2026-03|x,5,5"}, "has begun, but no"),
        ("Item,2026-05|x,310", {"sales": "Item,Due,Qty|x,2026-05-20,4"}, "has begun, but no sheet"),
        ("Item,2026-05|x,310", {"sales": SHIPPED.format(500)}, "over twice the forecast"),
        ("Item,2026-05|x,310", {"sales": SHIPPED.format(100)}, None),
    ],
)
def test_warnings(tmp_path, forecast, others, words):
    warnings = sheets_with(tmp_path, forecast, others=others).warnings
    about = [words in text for text in warnings if "forecast" in text]
    assert about == ([True] if words else [])


@pytest.mark.parametrize(
    ("line", "sold"), [("50,0,0", 0), ("50,,0", 50), ("50,20,0", 50), ("50,0,50", 50)]
)
def test_a_sale_that_is_finished_with_nothing_shipped_consumes_nothing(tmp_path, line, sold):
    sales = f"Item,Due,Qty Ordered,Qty Shipped,Qty Open|x,2026-05-02,7,7,0|x,2026-05-20,{line}"
    (position,) = sheets_with(tmp_path, "Item,2026-05|x,310", others={"sales": sales}).positions(0)
    assert sum(line.quantity for line in position.demand) / 1e6 == 7 + sold


def test_a_code_that_the_items_lack_is_not_planned_and_an_item_without_a_row_gets_none(tmp_path):
    sheets = sheets_with(tmp_path, "Item,2026-07|family,5", others={"items": ITEMS})
    assert buckets_in(sheets) == {"x": []}


def test_two_files_with_the_same_bucket_add_up_with_a_warning(tmp_path):
    paths = write_sheets(tmp_path, old="Item,2026-06\nx,50", new="Item,2026-06,2026-07\nx,10,")
    sheets = opened(forecast=list(paths.values()))
    assert buckets_in(sheets) == {"x": MAY_AND_JUNE["x"][1:]}
    assert any("several files have the same buckets" in text for text in sheets.warnings)
