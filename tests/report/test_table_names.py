"""A table whose name begins with 料金表 is not called so twice. 30 m3 cost 7,526 yen, or 7,713 on table A."""

import re
from pathlib import Path

import reconcile
from tests.months import TARIFF, row
from tests.support import read_csv, write_csv


def test_in_findings_and_the_journal():
    Path("t.toml").write_text(TARIFF.replace('table = "', 'table = "料金表'), encoding="utf-8")
    rows = [row(11, 30, "a", ガス料金=7713), *(row(11, 100 + 9 * n, str(n), 550) for n in range(8))]
    rows += [row(11, 25 + n, f"b{n}") for n in range(12)]
    found = reconcile.check(
        write_csv("b.csv", rows), tariffs="t.toml", lang="ja", role="customer", output="r.xlsx"
    )
    said = str([each.message for each in found]) + str(read_csv("r_書類/仕訳.csv"))
    assert "料金表 A で" in said and "料金表Cの基本料金" in said
    assert not re.search("料金表 ?料金表", said)
