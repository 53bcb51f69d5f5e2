"""What a ticked row covers, where its workbook lies, and what is said of a typed change. All invented."""

import shutil
from pathlib import Path

import pytest

import reconcile
from tests.jobs.test_ticking import SHEET, edit
from tests.rate_months import CHANGES, UTILITIES, bills, charge, notice
from tests.support import read_csv, write_csv

ONE = UTILITIES[:1]
# All on the top table, which begins over 80 m3.
SEEN = (120, 163, 207, 251, 318, 389)
pytestmark = pytest.mark.usefixtures("no_help_sheets")


def change(yen=CHANGES[ONE[0]]):
    return write_csv("change.csv", [{"事業者": ONE[0], "検針月": "2026-11", "前月比": yen}])


def proved(month, usages, sheet=SHEET):
    """Return the usages that are recomputed. None of these right bills may be accused."""
    export = write_csv("later.csv", bills(month, ONE, usages))
    rows = list(reconcile.check(export, tariffs=sheet, prices=change()))
    assert {row.status for row in rows} <= {"ok", "unverifiable"}
    return [usage for usage, row in zip(usages, rows, strict=True) if row.status == "ok"]


def test_a_learnt_row_proves_only_the_usages_that_the_user_has_confirmed(cli):
    cli("check", write_csv("bills.csv", bills(10, ONE, SEEN)))
    right = {"basic": 2112, "unit_price": 198.8}
    assert [(row["above"], row["up_to"]) for row in edit(SHEET, lambda _: right | {"ticked": "○"})] == [
        (119, 389)
    ]
    usages = (60, 81, 119, 120, 389, 390, 501)
    assert proved(10, usages) == proved(11, usages) == [120, 389]
    assert (
        "outside the limits"
        in cli(
            "check",
            "later.csv",
            "--tariffs",
            SHEET,
            "--prices",
            "change.csv",
            "-o",
            "elsewhere.xlsx",
            "--csv",
            "r.csv",
        ).out
    )
    edit(SHEET, lambda row: row["reading_month"] == "2026-10" and {"above": 80, "up_to": 500})
    assert proved(11, usages) == [81, 119, 120, 389, 390]
    edit(SHEET, lambda row: row["reading_month"] == "2026-10" and {"ticked": None, "one_table": "○"})
    assert proved(11, usages[1:]) == list(usages[1:])


def ticked(*rows):
    names = {"確認済": "○", "事業者": ONE[0], "契約": "一般料金", "検針月": "2026-10"}
    return write_csv("ticked.csv", [names | {"基本料金": 2112, "単位料金": 198.8} | row for row in rows])


def test_a_row_of_an_earlier_release_proves_its_month_and_is_carried_only_as_far_as_it_saw():
    sheet = ticked({"備考": "請求 6 件から逆算。120～1,389 m3 の請求によるものです。"})
    assert proved(10, (81, 120, 1390), sheet) == [81, 120, 1390]
    assert proved(11, (60, 120, 1389, 1390), sheet) == [120, 1389]


def test_limits_that_cannot_hold_are_refused():
    with pytest.raises(reconcile.ReconcileError, match="less than the upper"):
        proved(10, SEEN, ticked({"above": 500, "上限": 389}))
    with pytest.raises(reconcile.ReconcileError, match="several tables"):
        proved(10, SEEN, ticked({"区分なし": "○", "上限": 389}, {"区分なし": "", "上限": "", "基本料金": 1}))


def test_the_workbook_is_at_the_top_and_what_a_closed_month_rests_on_outlasts_tidying(cli):
    Path("reconcile.toml").touch()
    for month in (10, 11):
        Path(str(month)).mkdir()
        write_csv(f"{month}/bills.csv", bills(month, ONE, SEEN))
    cli("check", "10")
    edit(SHEET, lambda row: {"ticked": "○", "basic": 2112, "unit_price": 198.8})
    shutil.move(SHEET, "10")
    assert cli("close", "10").status == 0
    shutil.rmtree("10")
    done = cli("check", "11", "--prices", change(), "--strict")
    assert done.status == 0 and "copied from its filing" in done.out + done.err
    assert list(Path().rglob(SHEET)) == [Path(SHEET)]
    again = cli("check", "11", "--prices", "change.csv", "--strict")
    assert again.status == 0 and "its filing" not in again.out + again.err


def test_a_mistyped_change_is_said_once_with_the_bills_own(cli):
    export = write_csv("bills.csv", bills(11, ONE, (14, 47, 120, 389)))
    done = cli(
        "check",
        export,
        "--tariffs",
        notice("n.csv", utilities=ONE),
        "--prices",
        change(3.21),
        "--csv",
        "r.csv",
    )
    assert (done.out + done.err).count("4 of its 4 bills agree to the yen with +2.31 yen") == 1
    assert not any("unexplained" in row["codes"] for row in read_csv("r.csv"))
    one_wrong = write_csv("bills.csv", bills(11, ONE, (14, 47, 120, 389), {"青葉4号店": 700}))
    assert "other-change" not in str(
        [row.codes for row in reconcile.check(one_wrong, tariffs="n.csv", prices=change())]
    )


def test_prices_that_did_not_move_are_asked_about_as_unchanged(cli):
    rows = [row | {"ガス料金": charge(ONE[0], 10, row["使用量"])} for row in bills(11, ONE)]
    done = cli(
        "check", write_csv("bills.csv", rows), "--tariffs", notice("n.csv", utilities=ONE), "--lang", "ja"
    )
    assert "据え置き（前月比 0）ですか" in done.out and "±" not in done.out
