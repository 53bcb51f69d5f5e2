"""What the page calls things, and how it counts them. It needs no browser."""

import re
import shutil
from pathlib import Path

import pytest

from reconcile.jobs.desk.drops import drop, prepare
from tests.faults import IN_DISTRICT_7, month, write_tariff
from tests.support import write_csv
from tests.web.test_closed import Browser


@pytest.fixture
def opened():
    browsers = []

    def on(rows):
        prepare(Path("office"), "en")
        shutil.copy(write_tariff() / "test.toml", "office/tariffs")
        drop(Path("office"), [write_csv(Path("bills.csv"), rows)])
        browsers.append(Browser())
        return browsers[0]

    yield on
    browsers[0].site.close()


def decide_all(browser, **form):
    digest = re.search(r'name="digest" value="(\w+)"', browser.text("findings"))[1]
    return browser.text("decide", scope="all", digest=digest, **form)


def test_a_duplicate_has_the_workbooks_word_and_a_payer_sees_nothing_of_the_memo(opened):
    rows = month(3)
    browser = opened(
        [*rows, rows[0] | {"連番": 4, "ガス料金": rows[0]["ガス料金"] + 100}, rows[0] | {"連番": 5}]
    )
    assert ">Wrong (billed twice)</span>" in browser.text("findings")
    assert "master of rates" in browser.text("missing")
    browser.open("role", role="customer")
    missing = browser.text("missing")
    assert "master of rates" not in missing and re.search(r"<div hidden>\s*<h3[^>]*>For an auditor", missing)


def test_an_amount_counts_when_all_of_one_line_is_decided(opened):
    rows = month(3)
    rows[0]["契約種別"] = "謎の契約"
    browser = opened(rows)
    decide_all(browser, decision="refund", amount="4321")
    assert "4,321" in browser.text("findings")


@pytest.mark.sweep
def test_a_bill_with_two_causes_counts_once(opened):
    def faults(row):
        return (IN_DISTRICT_7(row) or {}) | ({"unit": 210} if row["営業所"] == "東" else {})

    rows = month(200, faults)
    browser = opened(rows)
    assert (
        f"{sum(bool(faults(row)) for row in rows)} bill(s)"
        in re.search(r'role="status".*?</div>', decide_all(browser, decision="refund"), re.DOTALL)[0]
    )
