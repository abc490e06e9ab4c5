"""A small synthetic firm in a real Tryton. It runs in an environment of its own.

Each line of standard input is a JSON array of a method of `Firm` and its arguments. Each answer is
a line of JSON. Meanwhile Tryton serves its own routes on a free loopback port.
"""

import csv
import json
import select
import sys
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from proteus import Model
from trytond.modules.account.tests.tools import create_chart, get_accounts
from trytond.modules.company.tests.tools import create_company
from trytond.tests.tools import activate_modules
from trytond.wsgi import app
from werkzeug.serving import make_server

PASSWORD = "only-for-this-test"


def new(model, **values):
    record = Model.get(model)(**values)
    record.save()
    return record


def only(model, field, value):
    (record,) = Model.get(model).find([(field, "=", value)])
    return record


class Firm:
    def __init__(self):
        self.config = activate_modules(["sale", "stock_supply"], create_company, create_chart)
        self.server = make_server("127.0.0.1", 0, app)
        admin = only("res.user", "login", "admin")
        admin.password = PASSWORD
        admin.save()
        accounts = get_accounts()
        books = {"account_expense": accounts["expense"], "account_revenue": accounts["revenue"]}
        self.category = new("product.category", name="Parts", accounting=True, **books)
        self.unit = only("product.uom", "name", "Unit")
        box = {"name": "Box", "symbol": "box", "category": self.unit.category, "factor": 12}
        self.box = new("product.uom", rounding=1, digits=0, **box)
        self.customer, self.parties = new("party.party", name="A customer"), {}

    def add_item(self, code, supplier, price, lead_time, on_hand, in_boxes):
        """The price is that of a unit, even if the item is bought in boxes."""
        template = Model.get("product.template")(name=f"Part {code}", code=code, type="goods")
        template.default_uom, template.account_category = self.unit, self.category
        template.purchasable = template.salable = True
        template.lead_time = timedelta(0)
        template.purchase_uom = self.box if in_boxes else self.unit
        template.save()
        (product,) = template.products
        product.cost_price = Decimal(price)
        product.save()
        if supplier not in self.parties:
            self.parties[supplier] = new("party.party", name=supplier)
        terms = {"party": self.parties[supplier], "lead_time": timedelta(lead_time)}
        new("purchase.product_supplier", template=template, product=product, **terms)
        if on_hand:
            count = Model.get("stock.inventory")(location=only("stock.location", "code", "STO"))
            count.empty_quantity = "keep"
            count.lines.new(product=product, quantity=on_hand)
            count.click("confirm")

    def sell(self, code, quantity, due):
        sale = Model.get("sale.sale")(party=self.customer, invoice_method="manual")
        sale.shipping_date = date.fromisoformat(due)
        line = sale.lines.new(product=only("product.product", "code", code), quantity=quantity)
        line.unit_price = Decimal(99)
        sale.click("quote")
        sale.click("confirm")

    def login(self):
        """Return the address of the database, a user, a password and the warehouse's ID."""
        url = f"http://127.0.0.1:{self.server.port}/{self.config.database_name}"
        return url, "admin", PASSWORD, only("stock.location", "code", "WH").id

    def import_purchases(self, path):
        """Import a file as Tryton's client does. Its first row names the fields."""
        with Path(path).open(encoding="utf-8", newline="") as file:
            fields, *rows = csv.reader(file)
        return Model.get("purchase.purchase")._proxy.import_data(fields, rows, self.config.context)

    def confirm_purchases(self):
        for purchase in Model.get("purchase.purchase").find([("state", "=", "draft")]):
            purchase.click("quote")
            purchase.click("confirm")

    def purchases(self):
        """Return each purchase's reference, supplier, state and amount, and its lines."""
        return [
            [p.reference, p.party.name, p.state, str(p.untaxed_amount), list(map(_line, p.lines))]
            for p in Model.get("purchase.purchase").find([], order=[("id", "ASC")])
        ]


def _line(line):
    return [line.product.code, line.quantity, line.unit.name, str(line.delivery_date)]


if __name__ == "__main__":
    firm = Firm()
    while True:  # the database is in memory, so one thread must serve both
        if firm.server in select.select([firm.server, sys.stdin], [], [])[0]:
            firm.server.handle_request()
        elif request := sys.stdin.readline():
            method, *arguments = json.loads(request)
            print(json.dumps(getattr(firm, method)(*arguments)), flush=True)
        else:
            break
