"""Earlier exports are context: they get no results, and count in no total."""

from pathlib import Path

import pandas
import pytest
import xlsxwriter

import reconcile
from tests.months import day, price, row
from tests.support import outcomes, read_csv, sheet_text, write_csv


def test_history_has_no_results_and_is_in_no_total(trial):
    earlier = [row(11, over=500), row(11, customer="x", 使用量="?")]
    result = trial(row(12), earlier=[earlier], control_total=7526, control_count=1, output="r.xlsx")
    assert outcomes(result) == [("ok",)]
    assert (result.summary.billed, result.summary.overcharged, result.summary.clean) == (7526, 0, True)
    assert "History earlier-0.csv" in sheet_text("r.xlsx", "Evidence")


@pytest.mark.parametrize(
    ("earlier", "now", "code"),
    [
        ([row(10), row(11)], row(11), "duplicate"),
        ([row(11)], row(12, 前回検針日=day(11, 8)), "overlap"),
        ([row(10), row(11, customer="2")], row(12), "gap"),
        ([row(11, 前回指針=0, 今回指針=30)], row(12, 前回指針=31, 今回指針=61), "index-break"),
    ],
)
def test_continuity_reaches_into_the_history(trial, earlier, now, code):
    [found] = trial(now, earlier=[earlier])
    assert found.codes == (code,) and "earlier-0.csv row" in found.message


def test_a_reversal_finds_its_original_in_the_history(trial):
    rows = row(11, over=500, 伝票区分="取消"), row(11, 伝票区分="再請求"), row(12)
    assert outcomes(trial(*rows, earlier=[[row(11, over=500)]])) == [("cancelled",), ("ok",), ("ok",)]


@pytest.mark.parametrize(("carried", "status"), [(225, "ok"), (0, "undercharged"), (450, "overcharged")])
def test_a_late_charge_is_checked_against_the_history(trial, carried, status):
    # 3% of 7,526 is 225. November's bill was due on the 30th.
    earlier = [row(10, 入金日=day(10, 20)), row(11, 入金日=day(12, 5))]
    [found] = trial(row(12, 前回遅収加算額=carried), earlier=[earlier])
    assert found.status == status


def test_a_folder_of_history_may_hold_the_export_a_copy_of_it_and_other_files(cli, trial):
    folder = Path("all")
    folder.mkdir()
    write_csv(folder / "11.csv", [row(11, 前回指針=0, 今回指針=30)])
    write_csv(folder / "memo.csv", [{"memo": "x"}])
    for name in ("12.csv", "copy.csv"):
        write_csv(folder / name, [row(12, 前回指針=31, 今回指針=61)])
    done = cli("check", folder / "12.csv", "--history", folder, "--tariffs", "trial.toml", "--csv", "r.csv")
    assert [line["codes"] for line in read_csv("r.csv")] == ["index-break"]
    assert "copy.csv in the history has the same content" in done.err and "memo.csv" in done.err


def test_a_history_file_in_the_exports_folder_is_not_an_export(trial):
    Path("all").mkdir()
    november, _ = (write_csv(Path("all", f"{month}.csv"), [row(month)]) for month in (11, 12))
    assert [found.file for found in trial(exports=["all"], history=november)] == ["12.csv"]


def test_a_file_that_grows_is_not_billed_twice(trial):
    november = [row(11, customer=number) for number in range(10)]
    result = trial(*november, *(row(12, customer=number) for number in range(10)), earlier=[november])
    assert result.summary.clean and "10 bills of earlier-0.csv" in result.summary.notices[0]


def test_a_workbooks_other_sheets_are_its_history(trial):
    with xlsxwriter.Workbook("year.xlsx") as book:
        for month, index in ((11, 0), (12, 31)):
            sheet, cells = book.add_worksheet(f"{month}月"), row(month, 前回指針=index, 今回指針=index + 30)
            sheet.write_row(0, 0, list(cells))
            sheet.write_row(1, 0, list(map(str, cells.values())))
    result = trial(exports=["year.xlsx"], sheet="12月", history="year.xlsx")
    assert outcomes(result) == [("review", "index-break")]


def test_a_frame_may_be_history_and_explain_takes_it(trial):
    export = write_csv(Path("12.csv"), [row(12, 前回遅収加算額=225)])
    frame = pandas.DataFrame([row(11, 入金日=day(12, 5))])
    found = reconcile.explain(export, 2, tariffs="trial.toml", history=frame).row
    assert (found.status, found.expected_total) == ("ok", price(30))


def test_history_is_never_overwritten_and_must_exist(trial):
    with pytest.raises(reconcile.ReconcileError, match=r"earlier-0\.csv"):
        trial(row(12), earlier=[[row(11)]], csv="earlier-0.csv")
    with pytest.raises(reconcile.ReconcileError, match=r"absent\.csv"):
        trial(row(12), history="absent.csv")
