"""Wrong bills are searched as one only if all that the search reads of them is equal. All are invented."""

from pathlib import Path

import pytest

from devtools.stacked import PRICES, TARIFF, lines
from reconcile.audit.causes.alike import Gatherer
from tests.auditing import audit_of
from tests.support import write_csv

RIGHT = lines(30, 30, {"エコ"})
WRONG = {
    "契約種別": "架空プラン",
    "使用期間開始日": "2024-01-12",
    "使用期間終了日": "2024-02-10",
    "使用量": 30,
    "オプション": "エコ",
    "ガス料金": RIGHT.total + 777,
}


@pytest.mark.parametrize(
    ("usual", "other", "groups"),
    [
        ({"エコ割引額": RIGHT.eco}, {"エコ割引額": ""}, [[0, 2], [1]]),
        ({"前回指針": 100, "今回指針": 130}, {"前回指針": "", "今回指針": ""}, [[0, 2], [1]]),
        ({"前回指針": 100, "今回指針": 130}, {"前回指針": 200, "今回指針": 230}, [[0, 1, 2]]),
    ],
)
def test_a_rows_own_cells_part_it_only_from_those_that_show_something_else(usual, other, groups):
    Path("stacked.toml").write_text(TARIFF, encoding="utf-8")
    rows = [{"お客さま番号": f"c{at}"} | WRONG | own for at, own in enumerate((usual, other, usual))]
    audit = audit_of(rows, tariffs=["stacked.toml"], prices=write_csv("prices.csv", [PRICES]))
    found = Gatherer(audit.library).wrong(audit.results)
    assert [sorted(at for own in alike.rows.values() for at in own) for alike in found] == groups
    assert [alike.count for alike in found] == list(map(len, groups))
