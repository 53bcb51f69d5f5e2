"""A root cause on the page: one line, its bills, and deciding one apart. It needs no browser."""

import re
import shutil
from pathlib import Path

import pytest

from reconcile.jobs.desk.drops import drop, prepare
from tests.faults import IN_DISTRICT_7, month, write_tariff
from tests.support import write_csv
from tests.web.test_closed import Browser

STAMP = re.compile(r'name="stamp" value="([^"]+)"')
STATE = re.compile(r'class="state (\w+)"')


@pytest.fixture
def opened():
    prepare(Path("office"), "en")
    shutil.copy(write_tariff() / "test.toml", "office/tariffs")
    drop(Path("office"), [write_csv(Path("bills.csv"), month(60, IN_DISTRICT_7))])
    browser = Browser()
    yield browser
    browser.site.close()


@pytest.mark.sweep
def test_a_cause_is_decided_once_and_one_of_its_bills_apart(opened):
    assert "検針区 = 07" in opened.text("")
    findings = opened.text("findings")
    [cause] = STAMP.findall(findings)
    bills = re.search(r'href="([^"]+/bills\?root=\w+)"', findings)[1]
    _, first, *others = STAMP.findall(opened.text(bills))
    opened.open("decide", stamp=first, decision="hold")
    opened.open("decide", stamp=cause, decision="refund")
    assert STATE.findall(opened.text(bills)) == ["refund", "hold", *["refund"] * len(others)]
    assert "1 still open" in opened.text("findings?state=open")
    bill = opened.text(re.search(r'href="([^"]+/bills/[^"]+)"', opened.text(bills))[1])
    opened.open("decide", stamp=STAMP.search(bill)[1], decision="")
    assert set(STATE.findall(opened.text(bills))) == {"refund"}
    assert "Ready to close" in opened.text("")
