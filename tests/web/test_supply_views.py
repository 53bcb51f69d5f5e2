"""What the screen of supplies does, without a browser. The bills and tariffs are invented."""

from pathlib import Path

import pytest

import reconcile
from reconcile.core.answers import SupplyRow
from reconcile.jobs.desk import drops
from reconcile.jobs.requests import Caller
from reconcile.web.views import supplies
from reconcile.web.views.held import check_and_hold
from reconcile.web.worker import Context
from tests.months import TARIFF, row
from tests.support import read_csv, write_csv


@pytest.fixture
def screen(tmp_path):
    Path("reconcile.toml").write_text("contracts = 'list.csv'\ntariffs = 'trial.toml'\n")
    Path("trial.toml").write_text(TARIFF, encoding="utf-8")
    write_csv("list.csv", [{"お客さま番号": "1", "事業者": "試験ガス", "部門": "外食", "住所": "北町"}])
    bills = [row(12, customer=customer, 事業者="試験ガス", 契約種別="") for customer in "12"]
    check, context = drops.drop(tmp_path, [write_csv(tmp_path / "a.csv", bills)]).check, Context(Caller("ja"))

    def shown():
        check_and_hold(context, check)
        view = supplies.view(context, "", 1)
        return context, view, {line.cells["customer_id"]: line for line in view.lines}

    shown.check = check
    return shown


def cells(*keys):
    return [tuple(line.get(key, "") for key in keys) for line in read_csv("list.csv")]


def test_taking_an_answer_back_restores_the_offices_cell(screen):
    context, _, lines = screen()
    supplies.assign(context, [line.id for line in lines.values()], "", SupplyRow(department="物販"))
    assert cells("お客さま番号", "部門") == [("1", "物販"), ("2", "物販")]
    with pytest.raises(reconcile.ReconcileError, match="have changed"):
        supplies.take_back(context, [lines["1"].id])
    context, _, lines = screen()
    supplies.take_back(context, [line.id for line in lines.values()])
    assert cells("お客さま番号", "部門", "住所", "追記した項目") == [("1", "外食", "北町", "")]


def test_a_closed_month_shows_the_list_that_it_was_closed_on(screen):
    context, view, _ = screen()
    supplies.confirm(context, view.stamp)
    assert cells("お客さま番号", "契約種別") == [("1", "一般料金"), ("2", "一般料金")]
    assert reconcile.close(screen.check.exports).closed
    write_csv("list.csv", [{"お客さま番号": "9"}])
    assert list(screen()[2]) == ["1", "2"]
