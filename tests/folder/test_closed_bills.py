"""Bills of a closed month that come again. 30 m3 is 7,526 yen, and all bills are invented."""

import shutil
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.core.decisions import Decision
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.desk.closed import run_filed
from reconcile.jobs.history import needed
from reconcile.jobs.requests import Caller
from tests.filed import extracted
from tests.folder.test_three_months import refund_list
from tests.months import TARIFF, day, row, slip
from tests.support import DATA, read_csv, sheet_records, write_csv

pytestmark = pytest.mark.sweep

OK, CLOSED = ("ok", ()), ("skipped", ("already-closed",))
TWICE, CHANGED = ("review", ("duplicate",)), ("review", ("changed-after-closing",))


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def shops(month, names="abcd", **columns):
    return [row(month, 30, name, **columns) for name in names]


def ledger(*months, name="ledger.xlsx"):
    """A sheet for each month, with its rows numbered and a total."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in months:
        sheet = book.create_sheet(f"{rows[0]['今回検針日']:%Y年%m月}")
        sheet.append(["No.", *rows[0]])
        for number, bill in enumerate(rows, 1):
            sheet.append([number, *bill.values()])
        sheet.append(["", "合計", "", "", "", "", sum(bill["ガス料金"] for bill in rows)])
    book.save(name)
    return name


def close(*exports, decision=None, **options):
    if decision:
        request = CheckRequest.of(exports, {}).under(WorkingFolder(Path()).settings())
        lines = run_check(request, Caller("en")).review.all_lines
        WorkingFolder(Path()).log().decide([line.key for line in lines], decision)
    done = reconcile.close(*exports, output="report.xlsx", lang="en", **options)
    assert not done.closed or reconcile.verify(done.filing) == ()
    return done


def check(*exports, **options):
    return reconcile.check(*exports, folder=".", lang="en", **options)


def said(checked):
    return [(line.status, line.codes) for line in checked if line.codes or line.status != "skipped"]


def test_a_growing_ledger_counts_each_month_once():
    october = [row(10, 30, "a", over=500), *shops(10, "bcd")]
    assert close(ledger(october), decision=Decision.REFUND).closed
    done = close(ledger(october, shops(11)), control_total=4 * 7526, control_count=4, role="utility")
    assert (done.closed, done.month, done.check.summary.billed) == (True, "2026-11", 4 * 7526)
    assert said(done.check) == [CLOSED] * 4 + [OK] * 4 and done.check.summary.clean
    assert read_csv("report_papers/journal.csv") == []
    done = close(ledger(october, shops(11), shops(12)))
    assert said(done.check) == [CLOSED] * 8 + [OK] * 4
    assert "closed with 2026-10 and has not changed" in next(iter(done.check)).message
    assert refund_list("report.xlsx") == {("a", "Open, brought forward"): 500}
    assert close(ledger(october, shops(11), shops(12), [*shops(13, 伝票区分=""), slip(10, -500, "a")])).closed
    assert refund_list("report.xlsx") == {("a", "Settled"): 500}


@pytest.mark.usefixtures("as_large")
def test_a_closed_bill_on_the_new_sheet_too_is_billed_twice_and_stays_owed():
    close(ledger(shops(10)))
    november = [*shops(11), row(10, 30, "b")]
    assert said(check(ledger(shops(10), november))) == [CLOSED] * 4 + [OK] * 4 + [TWICE]
    assert said(check("ledger.xlsx", sheet="2026年11月")) == [OK] * 4 + [TWICE]
    assert close("ledger.xlsx", decision=Decision.REFUND).closed
    assert said(close(ledger(shops(10), november, shops(12))).check) == [CLOSED] * 9 + [OK] * 4
    assert refund_list("report.xlsx") == {("b", "Open, brought forward"): 7526}


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("renamed.csv", [*shops(10), *shops(11)], [CLOSED] * 4 + [OK] * 4),
        ("sorted.csv", [*shops(11), *shops(10, "dcba")], [OK] * 4 + [CLOSED] * 4),
        ("10.csv", [*shops(10, "abc"), *shops(11, "abcd")], [CLOSED] * 3 + [OK] * 4),
        ("10.csv", [*shops(10, "ab"), *shops(11)], [TWICE] * 2 + [OK] * 4),
        ("10.csv", [*shops(10), *shops(10, "e"), *shops(11, "abcde")], [CLOSED] * 4 + [OK] * 6),
    ],
    ids=["renamed", "sorted", "less a row", "only half", "with a late bill"],
)
def test_a_ledger_is_a_file_that_repeats_most_of_a_closed_one(name, rows, expected):
    close(write_csv("10.csv", shops(10)))
    assert said(check(write_csv(name, rows))) == expected


def test_a_ledger_with_the_months_across():
    def across(*totals):
        months = dict(enumerate(totals, 10))
        cells = {
            f"2026年{m}月 {head}": figure
            for m, yen in months.items()
            for head, figure in (("使用量", 30), ("ガス料金", yen))
        }
        return write_csv(
            "wide.csv", [{"店舗名": name, "契約種別": "一般料金"} | cells for name in ("駅前", "本町")]
        )

    assert close(across(7526)).closed
    assert said(close(across(7526, 7526)).check) == [CLOSED] * 2 + [OK] * 2
    assert [line.status for line in check(across(7527, 7526, 7526))][::2] == ["overcharged", "skipped", "ok"]


def test_closed_bills_do_not_decide_the_month():
    many = [f"shop-{number}" for number in range(30)]
    close(write_csv("all.csv", shops(10, many)))
    write_csv("all.csv", [*shops(10, many), row(11, 30, "shop-1")])
    assert close("all.csv", decision=Decision.ACCEPTED).month == "2026-11"
    assert said(
        check(write_csv("all.csv", [*shops(10, many), *(row(m, 30, "shop-1") for m in (11, 12))]))
    ) == [
        *[CLOSED] * 31,
        OK,
    ]


def test_a_ledger_of_one_site_with_no_number():
    def bills(*months):
        return write_csv(
            "home.csv", [{k: v for k, v in row(m).items() if k != "お客さま番号"} for m in months]
        )

    assert close(bills(10)).closed and close(bills(10, 11)).closed
    assert said(check(bills(10, 11, 12))) == [CLOSED, CLOSED, OK]


def test_a_ledger_that_keeps_its_last_months_or_outlasts_the_history(monkeypatch):
    monkeypatch.setattr(needed, "_MONTHS", 1)
    assert close(ledger(shops(8), shops(9), shops(10))).closed
    assert said(close(ledger(shops(10), shops(11))).check) == [CLOSED] * 4 + [OK] * 4
    assert close(ledger(shops(11), shops(12))).closed
    assert said(check(ledger(*map(shops, range(8, 14))))) == [CLOSED] * 20 + [OK] * 4


def test_a_folder_that_grows_but_not_a_copy_under_another_name():
    Path("exports").mkdir()
    write_csv("exports/10.csv", shops(10))
    close("exports")
    write_csv("exports/11.csv", shops(11))
    assert said(check("exports")) == [CLOSED] * 4 + [OK] * 4
    Path("exports/10.csv").rename("exports/11 part 2.csv")
    assert sorted(said(check("exports"))) == [OK] * 4 + [TWICE] * 4
    assert close("exports", decision=Decision.REFUND).closed and close(write_csv("12.csv", shops(12))).closed
    assert refund_list("report.xlsx") == {(name, "Open, brought forward"): 7526 for name in "abcd"}


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"ガス料金": 7527}, "ガス料金 was 7,526 and is now 7,527"),
        ({"使用量": 31, "ガス料金": 7735}, "使用量 was 30 and is now 31"),
        ({"消費税": 1}, "消費税 was 684 and is now 1"),
        ({"遅収加算額": 225}, "遅収加算額 was blank and is now 225"),
        ({"契約種別": "別の料金"}, "契約種別 was 一般料金 and is now 別の料金"),
        ({"警報器代": 330}, "警報器代 was 0 and is now 330"),
        ({"検針区分": "閉栓"}, "its kind of reading"),
        ({"入金額": 7000}, "is now 7,000"),
        ({"ガス料金": "?"}, "was 7,526 and is now blank"),
    ],
)
def test_a_closed_bill_that_has_changed_is_never_skipped(change, says):
    columns = {"消費税": 684, "遅収加算額": "", "警報器代": 0, "検針区分": "", "入金額": ""}
    close(write_csv("all.csv", shops(10, **columns)))
    first, *others = shops(10, **columns)
    done = close(write_csv("all.csv", [first | change, *others, *shops(11, **columns)]))
    changed, *rest = done.check
    assert not done.closed and changed.codes[0] == "changed-after-closing" and says in changed.message
    assert "duplicate" not in changed.codes and said(rest) == [CLOSED] * 3 + [OK] * 4


def test_a_changed_bill_that_is_closed_takes_the_old_ones_place():
    close(ledger([row(10, 30, "a", over=500), *shops(10, "bcd")]), decision=Decision.REFUND)
    changed = next(iter(check(ledger(shops(10), shops(11)))))
    assert said([changed]) == [CHANGED] and "no longer brought forward" in changed.message
    assert close("ledger.xlsx", decision=Decision.ACCEPTED).month == "2026-11"
    assert said(close(ledger(shops(10), shops(11), shops(12))).check) == [CLOSED] * 8 + [OK] * 4
    assert refund_list("report.xlsx") == {}


def test_an_answer_in_the_mapping_changes_no_closed_bill():
    close(write_csv("all.csv", shops(10, 契約種別="G1")), decision=Decision.ACCEPTED)
    answers = [
        {"kind": "value", "field": "tariff", "source": "G1", "target": "一般料金"},
        {"kind": "constant", "field": "utility", "source": "", "target": "試験ガス"},
    ]
    export = write_csv("all.csv", [*shops(10, 契約種別="G1"), *shops(11, 契約種別="G1")])
    assert said(check(export, mapping=write_csv("map.csv", answers))) == [CLOSED] * 4 + [OK] * 4


def test_a_payment_or_a_remark_that_is_entered_later_changes_nothing_and_is_used():
    blank = {"入金日": "", "入金額": "", "前回遅収加算額": 0, "備考": ""}
    close(ledger(shops(10, **blank)))
    october = shops(10, "dcba", **blank | {"入金日": day(11, 5), "入金額": 7526, "備考": "済"})
    november = [*shops(11, "abc", **blank | {"前回遅収加算額": 225}), row(11, 30, "d", **blank)]
    *rest, forgotten = said(check(ledger(october, november)))
    assert rest == [CLOSED] * 4 + [OK] * 3 and forgotten[1] == ("field:carried_late_charge",)


def test_a_closed_months_own_export_is_shown_as_it_was():
    october = [row(10, 30, "a", over=500), *shops(10, "bcd")]
    versions = [[october], [october, shops(11)], [october, shops(11), shops(12)]]
    filed = [list(close(ledger(*each), decision=Decision.REFUND).check) for each in versions]
    for each, lines in zip(versions, filed, strict=True):
        assert list(check(ledger(*each))) == lines
        assert said(check(ledger(*each, name="copy.xlsx"))) == said(lines)


@pytest.mark.parametrize(("closed_as", "again_as"), [(10, 11), (10, 9), (11, None), (11, 10), (9, None)])
def test_a_closed_months_bills_are_not_filed_under_another_month(closed_as, again_as):
    assert close(write_csv("10.csv", shops(10)), month=f"2026-{closed_as:02}").closed
    done = close(write_csv("copy.csv", shops(10, "dcba")), month=again_as and f"2026-{again_as:02}")
    assert not done.closed and f"already closed as 2026-{closed_as:02}" in done.reasons[0]


def test_a_ledger_that_gains_only_a_correction_goes_on():
    october = [row(10, 30, "a", over=500), *shops(10, "bcd")]
    close(write_csv("all.csv", october), decision=Decision.REFUND)
    done = close(write_csv("all.csv", [*october, slip(10, -500, "a")]), month="2026-11")
    assert done.closed and said(done.check) == [CLOSED] * 4 + [("ok", ("corrected",))]


def test_a_late_batch_may_be_closed_with_the_next_month():
    close(write_csv("10.csv", shops(10)))
    assert close(write_csv("late.csv", shops(10, "ef")), month="2026-11").closed


def test_a_reopened_month_is_closed_again_from_the_ledger_as_it_now_stands():
    close(ledger(shops(10)))
    close(ledger(shops(10), shops(11)))
    reconcile.reopen("2026-10", "a bill was missing")
    done = close(ledger(shops(10, "abcde"), shops(11)))
    assert (done.closed, done.month, said(done.check)) == (True, "2026-10", [OK] * 5 + [CLOSED] * 4)
    assert said(check(ledger(shops(10, "abcde"), shops(11), shops(12)))) == [CLOSED] * 9 + [OK] * 4


def test_a_gone_month_is_not_closed_with_other_bills():
    close(write_csv("10.csv", shops(10)))
    close(write_csv("11.csv", shops(11)))
    shutil.rmtree("closed/2026-10")
    assert "closed with other bills" in close(write_csv("late.csv", shops(10, "ef"))).reasons[0]


def test_an_analysis_of_the_ledger_has_all_its_months(cli):
    close(ledger(shops(10)))
    assert cli("trend", ledger(shops(10), shops(11)), "--csv", "trend.csv").status == 0
    assert sorted(line["month"] for line in read_csv("trend.csv")) == ["2026-10"] * 4 + ["2026-11"] * 4


def test_a_ledger_goes_on_from_months_that_release_0_1_0_closed():
    shutil.unpack_archive(DATA / "closed-by-0.1.0.zip")
    closed = [line for month in "678" for line in read_csv(f"{month}月.csv")]
    new = [line | row(9, 30, line["お客さま番号"], 前回指針=240, 今回指針=270) for line in closed[-5:]]
    done = close(write_csv("all.csv", [*closed, *new]))
    assert done.closed and said(done.check) == [CLOSED] * 16 + [OK] * 5
    assert sorted(refund_list(extracted(done.filing, "report.xlsx")).values()) == [200, 500]


def test_a_skipped_month_is_one_finding_and_changes_no_status(cli):
    close(write_csv("9.csv", shops(9)))
    export = write_csv("12.csv", shops(12))
    ran = cli("check", export, "--strict")
    assert ran.status == 1 and "a skipped month (2026-10, 2026-11)" in ran.out
    assert said(check(export)) == [OK] * 4 and not close(export).closed
    [line] = sheet_records("report.xlsx", "Findings")
    assert "The last closed bills are of 2026-09" in str(line)
    assert close(export, decision=Decision.ACCEPTED).closed
    assert check(write_csv("13.csv", shops(13))).summary.clean


def test_closing_the_skipped_month_answers_it():
    close(write_csv("10.csv", shops(10)))
    november, december = (write_csv(f"{month}.csv", shops(month)) for month in (11, 12))
    assert not check(december, history=november).summary.clean
    assert close(november).closed and close(december).closed


def test_the_loss_of_the_newest_filing_shows_as_a_skipped_month():
    for month in (10, 11):
        close(write_csv(f"{month}.csv", shops(month)))
    shutil.rmtree("closed/2026-11")
    assert "skipped month (2026-11)" in " ".join(close(write_csv("12.csv", shops(12))).reasons)


@pytest.mark.parametrize("month", [None, "2026-11"])
def test_two_open_months_are_not_filed_as_one_undecided(month):
    reconcile.close(write_csv("all.csv", shops(10)))
    done = close(write_csv("all.csv", [*shops(10), *shops(11), *shops(12, "abcde")]), month=month)
    assert not done.closed and "several open months at once (2026-11, 2026-12)" in " ".join(done.reasons)
    [line] = sheet_records("report.xlsx", "Findings")
    assert "first close 2026-11" in str(line) and said(done.check) == [CLOSED] * 4 + [OK] * 9


def test_one_decision_files_two_months_together_and_the_list_says_so(cli):
    reconcile.close(write_csv("10.csv", shops(10)))
    assert close(write_csv("rest.csv", [*shops(11), *shops(12, "abcde")]), decision=Decision.ACCEPTED).closed
    listed = cli("months").out
    assert listed.count("It holds") == 1 and "read in: 2026-11 (4), 2026-12 (5)" in listed


@pytest.mark.parametrize(
    "rows", [[*shops(11, "abcd"), *shops(12, "efgh")], [*shops(11, "abcd"), *shops(12, "a")]]
)
def test_a_round_of_readings_across_a_months_end_or_an_early_bill_is_one_month(rows):
    reconcile.close(write_csv("10.csv", shops(10)))
    reasons = " ".join(reconcile.close(write_csv("next.csv", rows), lang="en").reasons)
    assert "several open months" not in reasons


def test_a_newest_filing_that_leaves_its_digest_is_missed(cli):
    reconcile.close(write_csv("all.csv", shops(10)))
    reconcile.close(write_csv("all.csv", [*shops(10), *shops(11)]))
    shutil.rmtree("closed/2026-11/1")
    lost, verified = "2026-11 was closed, but its filing is gone", cli("verify", "--no-rerun")
    assert verified.status == 1 and lost in verified.out and lost in cli("months").out
    assert lost in cli("check", "all.csv", "--no-report").err
    shutil.rmtree("closed/2026-11")
    assert cli("verify", "--no-rerun").status == 0


def test_the_page_adds_no_finding_to_months_that_an_earlier_release_filed_together(monkeypatch):
    reconcile.close(write_csv("10.csv", shops(10)))
    with monkeypatch.context() as earlier:
        earlier.setattr("reconcile.audit.run.skipped_months", lambda *_: None)
        assert reconcile.close(write_csv("rest.csv", [*shops(11), *shops(12)])).closed
    checked, _ = run_filed(WorkingFolder(Path()).closed()[-1], Caller("en"))
    assert checked.summary.verdict.is_ready and not checked.review.gaps


def test_a_stray_bill_does_not_stand_for_its_month():
    close(write_csv("10.csv", [*shops(10), row(11, 30, "e")]))
    assert "skipped month (2026-11)" in " ".join(close(write_csv("12.csv", shops(12))).reasons)


@pytest.mark.parametrize("shift", [-1, 1])
def test_months_that_go_by_their_invoices_or_their_use_skip_none(shift):
    for month in (8, 9, 10):
        assert close(write_csv(f"{month}.csv", shops(month)), month=f"2026-{month + shift:02}").closed


def test_a_reopened_month_or_one_of_corrections_alone_is_not_skipped():
    close(write_csv("9.csv", [row(9, over=500)]), decision=Decision.REFUND)
    assert close(write_csv("10.csv", [slip(9, -500)]), month="2026-10").closed
    assert close(write_csv("11.csv", [row(11)])).closed
    reconcile.reopen("2026-11", "a bill was missing")
    assert close(write_csv("12.csv", [row(12)])).closed


def test_a_closed_month_that_is_checked_again_has_no_new_findings():
    october = ledger([row(10, 30, "a", over=500), *shops(10, "bcd")])
    assert close(october, decision=Decision.REFUND).closed
    check(october, output="report.xlsx")
    cells = (cell for sheet in openpyxl.load_workbook("report.xlsx") for own in sheet.values for cell in own)
    assert not [cell for cell in cells if isinstance(cell, str) and "1 new" in cell]
