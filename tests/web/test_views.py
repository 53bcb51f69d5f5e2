"""What the screens are given, without a browser."""

from types import SimpleNamespace

from reconcile.intake.prices.files import AVERAGES
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.web.views import missing


def test_prices_are_asked_for_in_the_order_of_their_table(monkeypatch):
    row = {"from": "2030-09", "to": "2030-11", "lpg": Cell(None, "number"), "lng": Cell(None, "number")}
    monkeypatch.setattr(missing, "prices_to_fill_in", lambda audit: {AVERAGES: [row]})
    [blank] = missing.blanks_of(SimpleNamespace(audit=None)).values()
    assert blank.keys == ["lng", "lpg"]
