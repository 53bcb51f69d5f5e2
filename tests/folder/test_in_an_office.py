"""Filings on a share, where files are rewritten, copied and deleted. 30 m3 is 7,526 yen; all is invented."""

import shutil
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

import reconcile
from tests.filed import extracted, packed
from tests.folder.test_three_months import refund_list
from tests.months import TARIFF, row
from tests.reviewing import decide
from tests.support import DATA, read_csv, sheet_text, write_csv

CARRIED = {("1", "Open, brought forward"): 500}


def workbook(name, rows):
    book = openpyxl.Workbook()
    for cells in (list(rows[0]), *(list(each.values()) for each in rows)):
        book.active.append(cells)
    book.save(name)
    return name


def close(month, decision=None, name="{}.xlsx", **columns):
    export = workbook(name.format(month), [row(month, **columns), row(month, customer="2")])
    options = {"output": "report.xlsx", "role": "utility", "lang": "en"}
    if decision:
        reconcile.check(export, folder=".", **options)
        decide("report.xlsx", {"1": decision})
    done = reconcile.close(export, **options)
    assert done.closed, done.reasons
    return done


@pytest.fixture
def june_and_july(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    close(6, "Refund", over=500)
    close(7)


def test_a_share_that_rewrites_every_workbook_spoils_no_filing(cli, june_and_july):
    for path in Path().rglob("*.xls*"):
        with ZipFile(path, "a") as book:
            book.writestr("customXml/item1.xml", "<properties/>")
    close(8)
    assert refund_list("report.xlsx") == CARRIED
    assert cli("verify").out.count("same results again") == 3


def test_only_text_papers_are_loose_and_no_path_is_long(june_and_july):
    name = "東日本地区_都市ガス請求データ_本社経理部確認済み_最終版" * 2 + "{}.xlsx"
    filing = close(8, name=name).filing
    assert sorted(path.relative_to(filing).as_posix() for path in filing.rglob("*.*")) == [
        *("earlier.zip", "files.zip", "manifest.json", "report_papers/adjustments.csv"),
        *(
            f"report_papers/freee-moneyforward/{of}journal-{name}.csv"
            for of in ("", "month-")
            for name in ("freee", "moneyforward")
        ),
        *("report_papers/journal-yayoi.txt", "report_papers/journal.csv"),
        *("report_papers/month-journal-yayoi.txt", "report_papers/month-journal.csv"),
        *("report_papers/read-me.txt", "results.csv"),
    ]
    assert packed(filing)[f"inputs/{name.format(8)}"] == Path(name.format(8)).read_bytes()
    assert "Ready to close" in sheet_text(extracted(filing, "report.xlsx"), "Summary")
    assert "report_papers/notices.xlsx" in packed(filing)


def test_a_file_that_several_earlier_months_share_is_kept_once(june_and_july):
    with ZipFile(close(8).filing / "earlier.zip") as archive:
        # The tariff, the prices, the mapping and the contract list; the claims, which are none in both
        # months; and each month's export and decided lines.
        assert len(archive.namelist()) == 5 + 2 * 2


def test_extracting_the_zip_where_it_lies_is_no_fault(cli, june_and_july):
    shutil.unpack_archive("closed/2026-06/1/files.zip", "closed/2026-06/1/files")
    assert cli("verify").status == 0


def test_a_copy_gives_the_same_results_and_open_items_alone(
    cli, june_and_july, tmp_path_factory, monkeypatch
):
    copy = shutil.move(close(8, 精算額=-500).filing, tmp_path_factory.mktemp("auditor"))
    shutil.rmtree("closed")
    monkeypatch.chdir(Path(copy).parent)
    assert cli("verify", "1", "--csv", "again.csv", "-o", "again.xlsx").status == 0
    assert read_csv("again.csv") == read_csv("1/results.csv")
    assert refund_list("again.xlsx") == {("1", "Settled"): 500}


def empty(folder):
    for path in [path for path in Path(folder).rglob("*") if path.is_file()]:
        path.unlink()


@pytest.mark.parametrize(
    "lose",
    [
        lambda: shutil.rmtree("closed/2026-06"),
        lambda: shutil.rmtree("closed/2026-06/1"),
        lambda: Path("closed/2026-06").rename("closed/2026-06 old"),
        lambda: empty("closed/2026-06"),
    ],
)
def test_a_filing_that_is_gone_fails_verify_and_its_items_are_carried(cli, june_and_july, lose):
    lose()
    for name in ([], ["2026-06"], ["2026-07"]):
        ran = cli("verify", *name, "--no-rerun")
        assert ran.status == 1 and "Filing 1 of 2026-06 (closed/2026-06/1) is gone" in ran.out
    assert "is gone" in reconcile.verify("2026-06", lang="en")[0] and "is gone" in cli("months").out
    assert "is gone" in " ".join(close(8).check.summary.notices) and refund_list("report.xlsx") == CARRIED


def test_a_gone_filing_is_handed_on_until_its_item_is_settled(june_and_july):
    shutil.rmtree("closed/2026-06")
    close(8)
    shutil.rmtree("closed/2026-07")
    assert reconcile.verify(close(9, 精算額=-500).filing) == ()
    assert refund_list("report.xlsx") == {("1", "Settled"): 500}


def test_a_filing_that_is_put_back_verifies_again(cli, june_and_july):
    shutil.move("closed/2026-06", "backup")
    close(8)
    shutil.move("backup", "closed/2026-06")
    assert cli("verify").status == 0


def test_closing_a_gone_month_again_does_not_hide_the_loss(cli, june_and_july):
    shutil.rmtree("closed/2026-06")
    assert close(6).filing.name == "2" and cli("verify", "--no-rerun").status == 1


def test_another_filing_in_its_place_is_not_the_one_that_was_named(cli, june_and_july):
    shutil.move("closed/2026-07", "july")
    shutil.rmtree("closed/2026-06")
    assert close(6).filing.name == "1"
    shutil.move("july", "closed/2026-07")
    ran = cli("verify", "--no-rerun")
    assert ran.status == 1 and "has been replaced" in ran.out


def test_a_month_that_is_reopened_and_closed_again_is_not_gone(cli, june_and_july):
    reconcile.reopen("2026-06", "a bill was wrong")
    close(6)
    assert cli("verify").status == 0


def test_a_filing_of_format_1_that_is_gone(cli):
    shutil.unpack_archive(DATA / "closed-by-0.1.0.zip")
    shutil.rmtree("closed/2026-06")
    assert cli("verify", "--no-rerun").status == 1
    homes = [row(9, 30, name) for name in ("over", "slipped", "accepted", "under", "steady")]
    done = reconcile.close(write_csv("9.csv", homes), output="9.xlsx", lang="en")
    assert refund_list("9.xlsx")["over", "Open, brought forward"] == 500
    assert reconcile.verify(done.filing) == ()


def test_filings_stored_in_format_2_still_open(cli, office):
    shutil.unpack_archive(DATA / "filing-format-2.zip")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    assert cli("verify").out.count("same results again") == 2
    close(8)
    assert refund_list("report.xlsx") == CARRIED
