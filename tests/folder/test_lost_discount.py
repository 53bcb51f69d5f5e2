"""A discount that the rates do not know, lost and claimed across closed months. All figures are invented."""

from pathlib import Path

import pytest

from reconcile.core.decisions import Decision
from tests.audit.test_changed_items import billed
from tests.folder.test_closed_bills import check, close
from tests.months import TARIFF
from tests.support import write_csv


@pytest.mark.parametrize(("decision", "december"), [(Decision.REFUND, "review"), (Decision.ACCEPTED, "ok")])
def test_it_is_raised_again_only_while_it_is_held_to_be_wrong(office, decision, december):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    close(write_csv("10.csv", [billed(10, 55)]))
    close(write_csv("11.csv", [billed(11)]), decision=decision)
    assert [line.status for line in check(write_csv("12.csv", [billed(12)]))] == [december]


def test_its_refund_on_the_next_bill_settles_it(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    close(write_csv("10.csv", [billed(10, 55)]))
    close(write_csv("11.csv", [billed(11)]), decision=Decision.REFUND)
    (line,) = check(write_csv("12.csv", [billed(12, 55, 精算額=-55, 請求金額=7416)]))
    assert line.status == "ok", line.message
