"""An ERP's sheets. Each is read rightly, or stops with flags that settle it."""

import shlex
from datetime import date

import pytest

from lotstream.cli.main import main
from lotstream.errors import LotstreamError
from lotstream.files import positions as module
from lotstream.settings.sources import load_settings
from tests.support.may import TODAY, A, B, C, lines, opened, read, sheets_of, stock_and_lines
from tests.support.sheets import offered, pasted, workbook, write_sheets

FIRST, BOTH = {"x": [0, (4, -10)]}, {"x": [0, (4, -10), (15, -70)]}
SURE = {
    "bins, negative stock and a total": (
        {"stock": "Stock list\n\nItem;Bin;Onhand\nx;a;5,5\nx;b;-2\ny;a;1\nTotal;;4,5\nPage 1\n"},
        {"x": [3.5], "y": [1]},
    ),
    "subtotals": (
        {"stock": "Item,Bin,Quantity\nx,a,5\nx,b,2\nx,Total,7\ny,a,1\ny Total,,1\n,,8\n"},
        {"x": [7], "y": [1]},
    ),
    "total in a description": (
        {"stock": "Item,Text,Bin,Qty\nx,Cleaner Total,a,5\nx,Cleaner Total,b,5\n"},
        {"x": [10]},
    ),
    "unrestricted beside blocked": (
        {"stock": "Material,Unrestricted,In Quality Insp.,Blocked,Value\nx,5,2,1,99\n"},
        {"x": [5]},
    ),
    "on hand beside what is available": (
        {"stock": "SKU,Opening Stock,Stock On Hand,Available,Committed\nx,9,5,3,2\n"},
        {"x": [5]},
    ),
    "shipped and cancelled": (
        lines(["QtyShipped", 4, ""], ["QuantityCancelled", 1, 70]),
        {"x": [0, (4, -5)]},
    ),
    "outstanding overrules": (
        lines(["Shipped", 2, 0], ["Outstanding Qty", 3, 0]),
        {"x": [0, (4, -3)]},
    ),
    "more received than ordered": (
        lines(["ReceivedQty", 12, 30], sheet="purchases"),
        {"x": [0, (15, 40)]},
    ),
    "closed short": (lines(["Shipped", 0, 60], ["Status", "Open", "Closed"]), FIRST),
    "a purchase that the supplier has shipped": (
        lines(["Status", "Shipped", "Received"], sheet="purchases"),
        {"x": [0, (4, 10)]},
    ),
    "a status of payment": (lines(["Payment Status", "Completed", "Overdue"]), BOTH),
    "shipped, in a column for picking too": (lines(["Pick/Ship Status", "Open", "Shipped"]), FIRST),
    "a rate of scrap": ({"stock": "Item,On Hand,Scrap %\nx,50,2\n"}, {"x": [50]}),
    "terms that last under either order of day and month": (
        {"items": "Item,Supplier,Valid To\nx,a,01/02/2099\n"},
        {"x": [0]},
    ),
    "a customer named Total": (
        {"sales": f"Item,Customer,Due,Qty\nx,a,{A},5\nx,Total SA,{B},5\n"},
        {"x": [0, (4, -5), (15, -5)]},
    ),
    "a second date that is empty, or the same": (
        lines(["Promised Date", "", ""], ["Requested Date", A, B]),
        BOTH,
    ),
    "a plain date, some of it in the future": (
        {"sales": f"Item,Date,Qty\nx,{A},10\nx,{B},70\n"},
        BOTH,
    ),
    "statuses in many words": (lines(["Status", "Ready to ship", "Shipped and invoiced"]), FIRST),
    "a status only on an order's first line": (
        {"sales": f"Order,Status,Item,Due,Qty\nS1,Closed,x,{B},1\n,,x,{B},2\nS2,Open,x,{A},10\n"},
        FIRST,
    ),
    "a status that is blank on an open line": (
        {"sales": f"Order,Status,Item,Due,Qty\nS1,Closed,x,{B},1\nS1,,x,{A},10\n"},
        FIRST,
    ),
    "a finished line that is due never": (
        {"sales": f"Item,Due,Qty,Status\nx,{A},10,Open\nx,2099-12-31,5,Closed\n"},
        FIRST,
    ),
    "weeks": ({"sales": "Item,Due Week,Qty\nx,2026-19,10\n"}, FIRST),
    "lots with their dates": ({"stock": f"Item,Expiry Date,Qty\nx,{A},1\nx,{B},2\n"}, {"x": [3]}),
    "codes with spaces": (
        {"items": "Item Code,Unit Cost,Supplier\nBolt M100,2,N\nBolt M101,3,S\n"},
        {"Bolt M100": [0], "Bolt M101": [0]},
    ),
    "one unit or none outstanding": (lines(["Outstanding", 1, 0]), {"x": [0, (4, -1)]}),
    "NULL for nothing shipped": (lines(["Qty Shipped", "NULL", 70]), FIRST),
    "quantities in the base unit beside boxes": (
        lines(
            ["UoM", "Box", "pcs"],
            ["Qty. per Unit of Measure", 12, 1],
            ["Outstanding Qty. (Base)", 120, 0],
        ),
        {"x": [0, (4, -120)]},
    ),
    "a line of text": ({"sales": f"Item,Due,Qty,Text\nx,{A},10,\n,,,by air\n"}, FIRST),
    "a line number": ({"sales": f"Line,Item,Due,Qty\n1,x,{A},10\n"}, FIRST),
    "prices show the decimal mark": (
        {"sales": f'Item,Due,Qty,Price\nx,{A},"1,200",4.80\n'},
        {"x": [0, (4, -1200)]},
    ),
    "periods as columns": (
        {"sales": f"Part,Text,{A},{B},Total\nx,peg,10,70,80\nTotal,,10,70,80\n"},
        BOTH,
    ),
    "items as columns": ({"sales": f"Date,x,z\n{A},10,\n{B},70,1\n"}, BOTH | {"z": [0, (15, -1)]}),
    "aligned with spaces": ({"sales": f"Item  Due Date    Qty\nx     {A}   10\n"}, FIRST),
    "an item whose name and stock are those of a total": (
        {"items": "Item,Supplier\nSUM-9,a\n", "stock": "Item,Qty\nx,4\ny,6\nSUM-9,10\n"},
        {"SUM-9": [10], "x": [4], "y": [6]},
    ),
    "an item whose description and stock are those of a total": (
        {
            "items": "Item,Supplier\nz,a\n",
            "stock": "Item,Text,Qty\nx,,4\ny,,6\nz,Total Quartz,10\n",
        },
        {"z": [10], "x": [4], "y": [6]},
    ),
    "such an item in a pivot table": (
        {"stock": "Item,Qty\nSum 9,1\n", "sales": f"Part,{A},{B}\nx,1,0\ny,2,0\nSum 9,3,0\n"},
        {"Sum 9": [1, (4, -3)], "x": [0, (4, -1)], "y": [0, (4, -2)]},
    ),
    "a status with a remark": (
        lines(["Received", 3, 70], ["Status", "Received (partial)", "Received"], sheet="purchases"),
        {"x": [0, (4, 7)]},
    ),
    "words for no stock": ({"stock": "Item,Bin,Qty\nx,a,7\nx,b,Out of stock\n"}, {"x": [7]}),
    "headings with remarks": (
        {"stock": "SKU,Available (read only),In Stock (today),In Stock (counted)\nx,3,5,\n"},
        {"x": [5]},
    ),
    "an item under a heading that says nothing, with the codes of the stock": (
        {"stock": "Item,Qty\nx,1\n", "sales": f"Line,What,Due,Qty\n1,x,{A},10\n"},
        {"x": [1, (4, -10)]},
    ),
    "a price with its currency shows the decimal mark": (
        {"sales": f'Item,Due,Qty,Price\nx,{A},"1,200",EUR 4.80\n'},
        {"x": [0, (4, -1200)]},
    ),
    "a return to the supplier, of which some has left": (
        {
            "stock": "Item,Qty\nx,60\n",
            "purchases": f"Item,Due,Qty,Received\nx,{B},-20,-5\nx,{C},8,0\n",
        },
        {"x": [45, (27, 8)]},
    ),
    "a return of more than the stock": (
        {"stock": "Item,Qty\nx,6\n", "purchases": f"Item,Due,Open Qty\nx,{B},-20\n"},
        {"x": [0]},
    ),
    "a first line with words that could be headings": (
        {"stock": "Item,Qty\nx,1\n", "purchases": f"Type,No.,Quantity,UoM,Due\nItem,x,4,PCS,{B}\n"},
        {"x": [1, (15, 4)]},
    ),
    "an item named Sum, which is sold": (
        {
            "items": "Item,K\nSUM,1\n",
            "stock": "Item,Qty\nSUM,50\n",
            "sales": f"Item,Due,Qty\nSUM,{A},5\n",
        },
        {"SUM": [50, (4, -5)]},
    ),
    "a negative line that corrects a purchase": (
        {"purchases": f"Item,Due,Qty\nx,{B},100\nx,{B},-40\n"},
        {"x": [0, (15, 60)]},
    ),
    "two codes that the items tell apart": (
        {"items": "Item,Supplier\n007,a\n7,b\n", "stock": "Item,Qty\n7,5\n"},
        {"007": [0], "7": [5]},
    ),
}


@pytest.mark.parametrize("case", SURE)
def test_what_has_one_reading_is_read(tmp_path, case):
    assert read(tmp_path, SURE[case][0]) == SURE[case][1]


DOUBTFUL = {
    "requested and promised": (
        lines(["Promised Date", C, ""]),
        "--column 'sales.period=Promised Date' --column 'sales.period=Due Date'",
        {"x": [0, (15, -70), (27, -10)]},
    ),
    "only a date of entry": (
        {"sales": f"Item,Order Date,Qty\nx,{A},10\n"},
        "--column 'sales.period=Order Date'",
        FIRST,
    ),
    "an open line without a date": (
        {"purchases": f"Item,Receipt Date,Qty\nx,{B},1\nx,1900-01-01,2\n"},
        "--column 'purchases.period=Receipt Date' --column purchases.period=today",
        {"x": [0, (4, 2), (15, 1)]},
    ),
    "a date that stands for never": (
        {"sales": f"Item,Due,Qty\nx,{A},10\nx,2099-12-31,5\n"},
        "--where 'sales.Due!=2099-12-31'",
        FIRST,
    ),
    "a plain date beside another": (
        {"sales": f"Date,Item,Qty,Wanted for\n{C},x,10,{A}\n"},
        "--column 'sales.period=Wanted for'",
        FIRST,
    ),
    "a plain date that may be that of entry": (
        {"sales": f"Date,Item,Qty\n{A},x,10\n"},
        "--column sales.period=Date",
        FIRST,
    ),
    "a date that is not known yet": (
        {"sales": f"Item,Due,Qty\nx,TBC,10\nx,{B},70\n"},
        "--column sales.period=Due --column sales.period=today",
        BOTH,
    ),
    "one unit delivered": (
        lines(["Delivered", 1, 0], sheet="purchases"),
        "--column purchases.received=Delivered",
        {"x": [0, (4, 9), (15, 70)]},
    ),
    "received before": (
        lines(["Qty Previously Received", 4, 70], sheet="purchases"),
        "--column 'purchases.received=Qty Previously Received'",
        {"x": [0, (4, 6)]},
    ),
    "a balance of nothing": (lines(["Balance", 0, 0]), "--column sales.open=Balance", {"x": [0]}),
    "only drafts": (lines(["Status", "Draft", "Draft"]), "--where 'sales.Status!=Draft'", {}),
    "one status that is not known": (lines(["Status", "Z", "Z"]), "--where sales.Status=Z", BOTH),
    "only the bill is left": (
        lines(["Status", "Pending Fulfillment", "Pending Billing"]),
        "--where 'sales.Status!=Pending Billing'",
        FIRST,
    ),
    "a part of each quantity, under any heading": (
        lines(["Rcvd", 4, 70], sheet="purchases"),
        "--column purchases.received=Rcvd",
        {"x": [0, (4, 6)]},
    ),
    "boxes of one item, and another that is stocked in boxes": (
        {
            "items": "Item,Supplier,Unit\nx,a,EA\nz,a,Dozen\n",
            "sales": f"Item,Due,Qty,Unit\nx,{A},2,Dozen\nz,{A},3,Dozen\n",
        },
        "--unit 'Dozen=12 EA'",
        {"x": [0, (4, -24)], "z": [0, (4, -3)]},
    ),
    "a unit of order beside that of the stock": (
        {"purchases": f"Item,Due,Qty,Order Unit,Stockkeeping unit\nx,{A},2,Dozen,EA\n"},
        "--unit 'Dozen=12 EA'",
        {"x": [0, (4, 24)]},
    ),
    "many bins for inspection": (
        {
            "stock": [
                ["Item", "Bin", "Qty"],
                ["x", "A", 9],
                *(["x", f"QC-{n}", n] for n in range(9)),
            ]
        },
        " ".join(f"--where 'stock.Bin!=QC-{n}'" for n in range(9)),
        {"x": [9]},
    ),
    "a subtotal without a label": (
        {"stock": "Item,Site,Qty\nx,a,3\nx,b,2\nx,,5\n"},
        "--where 'stock.Site!='",
        {"x": [5]},
    ),
    "balances after each posting": (
        {"stock": f"Item,Posting Date,Balance\nx,2026-05-03,9\nx,{A},7\n"},
        f"--where 'stock.Posting Date={A}'",
        {"x": [7]},
    ),
    "a total on each bin's row": (
        {
            "stock": [
                ["Item", "Bin", "In Stock"],
                *([item, bin, 9] for item in "xyz" for bin in "ab"),
            ]
        },
        "--column 'stock.total=In Stock'",
        {"x": [9], "y": [9], "z": [9]},
    ),
    "an item that is made": (
        {"items": "Item,Supplier,Replenishment System\nx,a,Purchase\nz,,Prod. Order\n"},
        "--where 'items.Replenishment System!=Prod. Order'",
        {"x": [0]},
    ),
    "day or month first": ({"sales": "Item,Due,Qty\nx,04/05/2026,10\n"}, "--date-order dmy", FIRST),
    "drafts": (lines(["Status", "Open", "Draft"]), "--where 'sales.Status!=Draft'", FIRST),
    "proposals": (
        lines(["Status", "confirmed", "proposed"], sheet="purchases"),
        "--where 'purchases.Status!=proposed'",
        {"x": [0, (4, 10)]},
    ),
    "a draft whose status is only on its first line": (
        {
            "sales": "Order,Status,Delivery Date,Order Lines/Product,Order Lines/Quantity\n"
            f"S1,Draft,{B},x,1\n,,,x,2\nS2,Sales Order,{A},y,3\n,,,x,10\n"
        },
        "--where 'sales.Status!=Draft'",
        FIRST | {"y": [0, (4, -3)]},
    ),
    "statuses as numbers": (lines(["Status", 1, 4]), "--where sales.Status=1", FIRST),
    "invoiced, with no word on shipping": (
        lines(["Status", "Open", "Invoiced"]),
        "--where 'sales.Status!=Invoiced'",
        FIRST,
    ),
    "shipped as yes and no": (lines(["Shipped", 0, 1]), "--where 'sales.Shipped!=1'", FIRST),
    "a date of shipping": (
        lines(["Shipped Date", "", A]),
        "--where 'sales.Shipped Date='",
        FIRST,
    ),
    "invoiced in place of shipped": (
        lines(["QuantityInvoiced", 0, 70]),
        "--column sales.shipped=QuantityInvoiced",
        FIRST,
    ),
    "a history": (
        {"sales": "Item,Due,Qty\nx,2026-01-03,10\n"},
        "--column sales.shipped=none",
        {"x": [0, (-117, -10)]},
    ),
    "freight": (lines(["Type", "Item", "G/L Account"]), "--where 'sales.Type!=G/L Account'", FIRST),
    "a return": (
        {"sales": f"Item,Due,Qty\nx,{A},10\nx,{B},-3\n"},
        "--where 'sales.Qty!=-*'",
        FIRST,
    ),
    "a line without an item": (
        {"sales": f"Item,Due,Qty\nx,{A},10\n,{A},10\n"},
        "--where 'sales.Item!='",
        FIRST,
    ),
    "a service among the items": (
        {
            "items": "Item,Supplier,Type\nx,a,Inventory\nfit,a,Service\n",
            "sales": f"Item,Due,Qty\nx,{A},10\nfit,{A},1\n",
        },
        "--where 'items.Type!=Service'",
        FIRST,
    ),
    "dozens bought, and pieces stocked": (
        {"stock": "Item,Qty,UoM\nx,5,pcs\n", "purchases": f"Item,Due,Qty,Unit\nx,{A},2,Dozen\n"},
        "--unit 'Dozen=12 pcs'",
        {"x": [5, (4, 24)]},
    ),
    "a factor": (
        lines(["Qty. per Unit of Measure", 1, 2]),
        "--column 'sales.factor=Qty. per Unit of Measure'",
        {"x": [0, (4, -10), (15, -140)]},
    ),
    "blocked beside on hand": (
        {"stock": "Item,On Hand,Blocked,In Inspection\nx,9,2,3\n"},
        "--column stock.blocked=Blocked --column 'stock.blocked=In Inspection'",
        {"x": [4]},
    ),
    "picked, and not shipped": (
        lines(["Shipped", 0, 70], ["Picking Status", "Complete", "Complete"]),
        "--where 'sales.Picking Status=*'",
        FIRST,
    ),
    "approved, and not received": (
        lines(["Received", 0, 70], ["Approval Status", "Completed", ""], sheet="purchases"),
        "--where 'purchases.Approval Status=*'",
        {"x": [0, (4, 10)]},
    ),
    "closed in the workflow": (
        lines(["Received", 0, 0], ["Workflow Status", "Open", "Closed"], sheet="purchases"),
        "--where 'purchases.Workflow Status!=Closed'",
        {"x": [0, (4, 10)]},
    ),
    "expired units": (
        {"stock": "Item,On Hand,Expired Qty\nx,50,45\n"},
        "--column 'stock.blocked=Expired Qty'",
        {"x": [5]},
    ),
    "a lot that is marked as expired": (
        {"stock": "Item,Lot,On Hand,Expired\nx,L1,50,1\nx,L2,2,0\n"},
        "--where 'stock.Expired!=1'",
        {"x": [2]},
    ),
    "one blocked unit": (
        {"stock": "Item,On Hand,Blocked\nx,50,1\n"},
        "--column stock.blocked=Blocked",
        {"x": [49]},
    ),
    "less than nothing shipped": (
        lines(["Qty Shipped", -4, 0]),
        "--column sales.shipped=none",
        BOTH,
    ),
    "stock on two dates, with the month first": (
        {"stock": "Item,Date,Qty\nx,04/06/2026,9\nx,04/30/2026,7\n"},
        "--where stock.Date=04/30/2026",
        {"x": [7]},
    ),
    "stock in two weeks": (
        {"stock": "Item,Week,Qty\nx,9,9\nx,10,7\n"},
        "--where stock.Week=10",
        {"x": [7]},
    ),
    "terms that have expired, with the month first": (
        {"items": "Item,Supplier,Valid To\nx,a,12/31/2026\nz,a,01/12/2026\n"},
        "--where 'items.Valid To!=01/12/2026'",
        {"x": [0]},
    ),
    "a place for quarantine": (
        {"stock": "Item,Location,Qty\nx,WH/Stock,9\nx,WH/Quarantine,2\n"},
        "--where 'stock.Location!=WH/Quarantine'",
        {"x": [9]},
    ),
    "only what is available": (
        {"stock": "Item,Available\nx,9\n"},
        "--column stock.on_hand=Available",
        {"x": [9]},
    ),
    "sites as columns": (
        {"stock": "Item,Lyon,Oslo\nx,9,2\n"},
        "--column stock.on_hand=Lyon --column stock.on_hand=Oslo",
        {"x": [11]},
    ),
    "stock on two dates": (
        {"stock": f"Item,Date,Qty\nx,{A},7\nx,2026-05-03,9\n"},
        f"--where stock.Date={A}",
        {"x": [7]},
    ),
    "a total on each supplier's row": (
        {"stock": "Item,Supplier,On Hand\nx,a,9\nx,b,9\ny,a,1\n"},
        "--column 'stock.total=On Hand'",
        {"x": [9], "y": [1]},
    ),
    "a total beside each bin": (
        {"stock": "Item,Bin,QtyInBin,TotalOnHand\nx,a,4,9\nx,b,5,9\n"},
        "--column stock.total=TotalOnHand",
        {"x": [9]},
    ),
    "an item of an unknown heading": (
        {"stock": "No.,Inventory\nx,9\n"},
        "--column stock.item=No.",
        {"x": [9]},
    ),
    "lost zeros": (
        {
            "items": "Item,Supplier\n007,a\n",
            "stock": "Item,Qty\n7,5\n",
            "sales": f"Item,Due,Qty\n07,{A},1\n",
        },
        "--match-codes loose",
        {"007": [5, (4, -1)]},
    ),
    "another case": (
        {"stock": "Item,Qty\nX,5\n"} | lines(["Shipped", 0, 70]),
        "--match-codes exact",
        {"X": [5]} | FIRST,
    ),
    "less than nothing outstanding since last week, as when too much came": (
        {"stock": "Item,Qty\nx,60\n", "purchases": "Item,Due,Open Qty\nx,2026-04-27,-20\n"},
        "--where 'purchases.Open Qty!=-*'",
        {"x": [60]},
    ),
    "codes with their names": (
        {"stock": "Item,Qty\n[x] Peg,5\n[y] Pin,1\n"} | lines(["Shipped", 0, 70]),
        "--match-codes loose",
        {"x": [5, (4, -10)], "[y] Pin": [1]},
    ),
    "a name as the item, beside the codes of the stock": (
        {"stock": "Item,Qty\nx,1\n", "sales": f"Item,Ours,Due,Qty\nPeg,x,{A},10\n"},
        "--column sales.item=Ours",
        {"x": [1, (4, -10)]},
    ),
    "quantities as large as a spreadsheet's dates": (
        {"sales": f"Item,Net Price,Due,Wanted\nx,2.5,{A},46000\n"},
        "--column sales.quantity=Wanted",
        {"x": [0, (4, -46000)]},
    ),
    "a year that is mistyped": (
        {"sales": f"Item,Due,Qty\nx,{A},10\nx,3026-05-15,70\n"},
        "--where 'sales.Due!=3026-05-15'",
        FIRST,
    ),
    "terms that begin next month": (
        {"items": "Item,Supplier,Starting Date\nx,a,2026-01-01\nz,a,2026-06-01\n"},
        "--where 'items.Starting Date!=2026-06-01'",
        {"x": [0]},
    ),
    "no purchases tonight": (
        {"stock": "Item,Qty\nx,1\n", "purchases": "Item,Due,Qty\n"},
        "--may-be-empty purchases",
        {"x": [1]},
    ),
    "items under a heading that says nothing": (
        {"items": "Stuff,Supplier\nx,a\n", "stock": "Item,Qty\nx,1\n"},
        "--column items.item=Stuff",
        {"x": [1]},
    ),
    "a purchase of 91 days ago": (
        {"purchases": "Item,Due,Qty\nx,2026-02-02,5\nx,2026-02-03,1\n"},
        "--ignore-overdue 90d",
        {"x": [0, (-87, 0), (-86, 1)]},
    ),
    "the small rest of a purchase of 91 days ago": (
        {"purchases": "Item,Due,Qty,Received\nx,2026-02-02,50,45\nx,2026-02-03,9,8\n"},
        "--delivery-tolerance 10%",
        {"x": [0, (-87, 0), (-86, 1)]},
    ),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_stops_the_run_and_its_flags_settle_it(tmp_path, case):
    sheets, flags, expected = DOUBTFUL[case]
    with pytest.raises(LotstreamError) as stop:
        read(tmp_path, sheets)
    assert flags in offered(stop.value), stop.value
    assert read(tmp_path, sheets, **pasted(flags)) == expected


@pytest.mark.parametrize(
    ("sheets", "settings", "words"),
    [
        ({"purchases": "Item,Due,Qty\n"}, {}, "(?s)no rows.*may_be_empty='purchases'"),
        ({"stock": ""}, {"may_be_empty": "stock"}, "is empty"),
        ({"items": "Item,Supplier\n007,a\n", "stock": "Item,Qty\n7,5\n"}, {}, "Export it again"),
        ({"stock": "Item,Qty\nTotal,0\n"}, {}, "no rows"),
        ({"items": "Item,Supplier\n"}, {}, "no rows"),
        (
            {"sales": "Item,Due,Qty\nx,3026-05-15,1\n"},
            {"column": ["sales.period=Due", "sales.period=today"]},
            "in the year 3026",
        ),
        ({"stock": "Item,Stock (min),Free\nx,5,1\n"}, {}, "no column is clearly the stock"),
        (
            {"purchases": "Export failed, try again\n"},
            {"may_be_empty": "purchases"},
            "has no table",
        ),
        ({"purchases": f"Item,Due,Open,Received\nx,{B},-5,105\n"}, {}, "is negative"),
        ({"purchases": "Item,Due,Qty\nx,2026-04-27,-20\n"}, {}, "is negative"),
        ({"purchases": "Item,Due,Qty\n" + f"x,{B},-20\n" * 3}, {}, "is negative"),
        (lines(["Outstanding", "#N/A", "#N/A"]), {}, "column 4 .*#N/A"),
        (
            {"stock": workbook(A=[["Item", "Qty", "Blocked"], ["x", 5, "=2+2"]])},
            {},
            "'Blocked' may be",
        ),
        (
            {"stock": workbook(A=[["Item", "Qty", "Site"], ["x", 5, "=A9"]])},
            {"where": "stock.Site!=Van"},
            "not calculated",
        ),
        ({"stock": "Item,On Hand (EUR)\nx,5\n"}, {}, "no column is clearly the stock"),
        ({"items": "Item,Price\nx,£4\ny,5 CHF\n"}, {}, "prices are in '£', 'CHF'"),
        ({"items": "Item,Price\n#N/A,4\n"}, {}, "line 2, column 1 .*#N/A"),
        ({"stock": "Item,Qty\nx,n/a\ny,1\n"}, {}, "line 2, column 2 .* not a number"),
        (
            {"stock": "Item,Qty\n", "sales": "x,1\ny,2\n"},
            {},
            "(?s)sales.csv: has no header.*stock.csv: has headings but no rows",
        ),
        (lines(["Status", "Open", "Open"]), {"where": "sales.Status=Opne"}, "no row .* has 'Open'"),
        (lines(["Status", "Open", "Open"]), {"where": "Status=Open"}, "as in sales.Status=Open"),
        (lines(["Status", "Open", "Open"]), {"column": "sales.perod=Due"}, "Did you mean period"),
        (
            {
                "items": [["Item", "Supplier"], *([f"P{n}", "a"] for n in range(10))],
                "stock": [["Item", "Qty"], *([f"Peg {n}", 1] for n in range(10))],
            },
            {},
            "no item of the stock",
        ),
    ],
)
def test_what_has_no_right_reading_is_an_error(tmp_path, sheets, settings, words):
    with pytest.raises(LotstreamError, match=words):
        read(tmp_path, sheets, **settings)


@pytest.mark.parametrize("case", [*SURE, *DOUBTFUL])
def test_the_settings_that_init_writes_read_the_sheets_alike(tmp_path, case, capsys):
    sheets, flags, expected = DOUBTFUL.get(case) or (SURE[case][0], "", SURE[case][1])
    paths = [f"--{name}={path}" for name, path in write_sheets(tmp_path, **sheets).items()]
    file = tmp_path / "firm.toml"
    status = main(
        ["init", "--yes", f"--today={A}", f"--output={file}", *paths, *shlex.split(flags)]
    )
    assert status == 0, capsys.readouterr()
    settings = load_settings({}, {}, (file, file.read_text()))
    assert settings.known.keys() >= sheets.keys() - {*settings.may_be_empty}
    assert stock_and_lines(sheets_of(settings)) == expected


def test_only_likely_columns_are_offered_and_how_to_name_any_other(tmp_path):
    sales = f"Customer,No.,Price,Note,Due,Qty\nAcme,101,2.5,rush,{A},10\n"
    with pytest.raises(LotstreamError) as stop:
        read(tmp_path, {"stock": "Item,Qty\n101,1\n", "sales": sales})
    assert offered(stop.value) == ["--column sales.item=No."]
    assert "sales.item=HEADING" in str(stop.value)


def test_terms_that_have_begun_and_are_still_left_out_get_a_warning(tmp_path):
    paths, notes = write_sheets(tmp_path, items=f"Item,K,Valid From\nx,1,\nx,2,{A}\n"), []
    opened(notes.append, where=f"items.Valid From!={A}", **paths)
    assert f"leaves out terms that hold since '{A}'" in notes[0]


def test_one_run_asks_about_all_kinds_of_rows_in_all_sheets(tmp_path):
    sheets = lines(["Status", "Draft", "Sent"], ["Type", "Item", "Freight"])
    with pytest.raises(LotstreamError) as stop:
        read(tmp_path, sheets | {"stock": "Item,Bin,Qty\nx,Scrap,1\n"})
    for condition in ("stock.Bin!=Scrap", "Status!=Draft", "Status!=Sent", "Type!=Freight"):
        assert condition in str(stop.value)


def test_blocked_stock_comes_off_a_repeated_total(tmp_path):
    stock = {"stock": "Item,Bin,In Stock,Blocked\nx,a,50,1\nx,b,50,5\n"}
    assert read(tmp_path, stock, column=["stock.total=In Stock", "stock.blocked=Blocked"]) == {
        "x": [44]
    }


def test_lines_keep_their_ids_history_and_orders(tmp_path):
    paths = write_sheets(
        tmp_path,
        sales="Customer PO No.,Order No.,Item,Order Date,Due,Ordered,Shipped\n"
        f"c,SO-1,x,2026-04-01,{A},5,5\n",
        purchases=f"PO No.,Item,Due,Qty,Your Reference\nPO-1,x,{B},7,x-3\n",
    )
    (position,) = opened(**paths).positions(0)
    ((sale,), (purchase,)) = position.demand, position.supply
    assert (sale.id, sale.quantity, sale.open, sale.booked) == ("SO-1", 5e6, 0, TODAY - 33)
    assert (purchase.id, purchase.order_id) == ("PO-1", "x-3")


def test_one_file_serves_as_two_only_if_its_rows_are_told_apart(tmp_path):
    (path,) = write_sheets(tmp_path, **lines(["Side", "out", "in"])).values()
    with pytest.raises(LotstreamError, match="line 2 is read as a sale and as a purchase"):
        opened(sales=path, purchases=path)
    where = ["sales.Side=out", "purchases.Side=in"]
    assert read(tmp_path, {}, sales=path, purchases=path, where=where) == {
        "x": [0, (4, -10), (15, 70)]
    }


def test_the_sheets_of_a_workbook_are_found_by_name_or_asked_for(tmp_path):
    def table(units):
        return [["Item", "Due", "Quantity"], ["x", date(2026, 5, 4), units]]

    book = tmp_path / "erp.xlsx"
    book.write_bytes(
        workbook(Buffer=[["Item", "Onhand"], ["x", 1]], Sales=table(2), Inbound=table(3))
    )
    with pytest.raises(LotstreamError) as stop:
        opened(stock=book, sales=book, purchases=book)
    assert f"--purchases '{book}#Inbound'" in offered(stop.value)
    found = read(tmp_path, {}, stock=book, sales=book, purchases=f"{book}#Inbound")
    assert found == {"x": [1, (4, -2), (4, 3)]}


def test_a_tab_that_is_named_for_a_sheet_goes_before_one_that_only_looks_like_it(tmp_path):
    book = tmp_path / "erp.xlsx"
    pivot, bought = [["Item", A, B], ["x", 10, 70]], [["Item", "Due", "Qty"], ["x", B, 5]]
    book.write_bytes(workbook(Sales=pivot, Purchases=bought))
    assert read(tmp_path, {}, sales=book, purchases=book) == {"x": [*BOTH["x"], (15, 5)]}
    book.write_bytes(workbook(Orders=pivot, Purchases=bought))
    with pytest.raises(LotstreamError, match="read as a sale and as a purchase"):
        opened(sales=book, purchases=f"{book}#Purchases")


def test_loose_codes_are_one_item_for_stock_lines_and_units(tmp_path):
    sales = f"Item,Due,Qty,Unit\n7a,{A},2,Box\n7A,{B},1,Box\n"
    sheets = {
        "items": "Item,Unit,K\n007A,Box,5\n",
        "stock": "Item,Qty\n7a,1\n07a,2\n",
        "sales": sales,
    }
    found = read(tmp_path, sheets, unit="Box=12", match_codes="loose")
    assert found == {"007A": [3, (4, -2), (15, -1)]}


def test_a_code_that_is_taken_for_a_pattern_gets_a_warning(tmp_path):
    paths = write_sheets(
        tmp_path, items="Item,Safety Stock\nM8*20,5\nb*,5\n", stock="Item,Qty\nbolt,1\n"
    )
    assert "taken as patterns, which match no item: 'M8*20'" in opened(**paths).warnings


def test_only_history_is_dropped_to_fit_a_position(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "POSITION_LINES", 2)
    rows = "Item,Due,Qty,Open Qty\nx,2026-04-01,1,1\nx,2026-04-02,2,0\nx,2026-04-03,3,{}\n"
    (position,) = opened(**write_sheets(tmp_path, sales=rows.format(0))).positions(0)
    assert [line.quantity / 1e6 for line in position.demand] == [1, 3]
    with pytest.raises(LotstreamError, match="'x' has over 2 open lines"):
        opened(**write_sheets(tmp_path, sales=f"{rows.format(3)}x,{A},1,1\n"))
