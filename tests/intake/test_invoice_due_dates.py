"""An invoice's own due date. The tariff is invented, and 30 days after the reading is Sunday 20 December."""

from datetime import date
from pathlib import Path

import pytest

import reconcile
from tests.documents import slip, write_pdf
from tests.support import tariff_text

STATED = "[payment]\ndays = 30\ninterest_percent_per_day = 0.0274\n"


@pytest.mark.parametrize(
    ("terms", "printed", "held_to", "status"),
    [
        ("", 20, 20, "ok"),
        ("", 10, 10, "ok"),
        (STATED, 20, 20, "ok"),
        (STATED, 10, 21, "review"),
        (STATED, 30, 30, "review"),
        (STATED + "[clauses]\nholidays = '31'", 20, 21, "review"),
    ],
)
def test_payment_is_held_to_it_and_only_a_stated_rule_makes_it_wrong(terms, printed, held_to, status):
    Path("tariff.toml").write_text(tariff_text("{ basic = 1000, unit = 200.50 }", terms), encoding="utf-8")
    drawing = slip(period="2026年10月21日～2026年11月20日", more=f"お支払期限        2026年12月{printed}日")
    (row,) = reconcile.check(write_pdf("bill.pdf", drawing), tariffs="tariff.toml")
    assert (row.status, row.expected_due_date) == (status, date(2026, 12, held_to))
