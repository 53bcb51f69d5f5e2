"""No paper beside the bills is out of date. The bills are invented, and the right amount is 8,021 yen."""

import errno
from pathlib import Path

import openpyxl
import pytest

from reconcile.folder.working import WorkingFolder
from tests.reviewing import decide
from tests.support import bill, read_csv, rewrite_zip, through_sharepoint, write_csv

CUSTOMER, PAPERS = ("--role", "customer"), Path("bills_report_papers")
OF_A_CUSTOMER = [
    "claims.xlsx",
    *(
        f"freee-moneyforward/{of}journal-{name}.csv"
        for of in ("", "month-")
        for name in ("freee", "moneyforward")
    ),
    *("journal-yayoi.txt", "journal.csv", "month-journal-yayoi.txt", "month-journal.csv", "read-me.txt"),
]


@pytest.fixture(autouse=True)
def _checked(cli, office):
    """A is 1,000 yen too high and B 500. Both are in the journal, and then B is accepted."""
    write_csv("bills.csv", [bill(customer_id="A", total=9021), bill(customer_id="B", total=8521)])
    cli("check", "bills.csv", *CUSTOMER)
    assert posted() == 1500
    decide("bills_report.xlsx", {"A": "Refund", "B": "Accepted"})


def posted(journal=PAPERS / "journal.csv"):
    return sum(int(list(line.values())[3]) for line in read_csv(journal))


def papers(folder=PAPERS):
    held = (path for path in folder.rglob("*") if path.is_file() or not any(path.iterdir()))
    return sorted(path.relative_to(folder).as_posix() for path in held)


def is_filed(name):
    [filing] = WorkingFolder(Path()).closed()
    return (PAPERS / name).read_bytes() == filing.read(f"report_papers/{name}")


@pytest.mark.parametrize("options", [[], ["--no-report"]])
def test_closing_renews_them(cli, options):
    assert cli("close", "bills.csv", *CUSTOMER, *options).status == 0
    assert posted() == 1000 and is_filed("journal.csv") and is_filed("journal-yayoi.txt")
    assert papers() == OF_A_CUSTOMER


@pytest.mark.parametrize("options", [[], [*CUSTOMER, "-o", "other.xlsx"]])
def test_closing_without_a_role_or_with_a_report_elsewhere_takes_them_away(cli, options):
    assert cli("close", "bills.csv", *options).status == 0 and papers() == []


def test_closing_two_files_leaves_the_papers_of_neither_alone(cli):
    cli("check", write_csv("more.csv", [bill(customer_id="C")]), *CUSTOMER)
    assert cli("close", "more.csv", "bills.csv", *CUSTOMER).status == 0
    assert posted("more_report_papers/journal.csv") == 1000 and papers() == []


@pytest.mark.parametrize("options", [CUSTOMER, []])
def test_a_closed_months_are_the_filed_ones_until_it_is_reopened(cli, options):
    cli("close", "bills.csv", *CUSTOMER)
    decide("bills_report.xlsx", {"B": "Refund"})
    assert "those that were filed" in cli("check", "bills.csv", *options).err
    assert posted() == 1000 and all(map(is_filed, OF_A_CUSTOMER))
    cli("reopen", "2017-01", "--reason", "B too")
    cli("check", "bills.csv", *CUSTOMER)
    assert posted() == 1500


def test_another_role_or_language_leaves_none_of_the_last(cli):
    cli("check", "bills.csv", "--role", "auditor")
    assert papers() == ["adjustments.csv", "read-me.txt", "sales.xlsx"]
    cli("check", "bills.csv", *CUSTOMER, "--lang", "ja")
    assert papers() == [] and posted("bills_照合結果_書類/仕訳.csv") == 1000


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_letter_that_only_sharepoint_rewrote_is_replaced(cli, is_edited):
    letter = through_sharepoint(PAPERS / "claims.xlsx")
    if is_edited:
        rewrite_zip(letter, lambda _, xml: xml.replace(b">1000<", b">1001<"))
    cli("check", "bills.csv", *CUSTOMER)
    assert len(list(PAPERS.glob("claims_earlier*"))) == is_edited


def test_what_a_person_wrote_is_kept(cli):
    openpyxl.load_workbook(PAPERS / "claims.xlsx").save(PAPERS / "claims.xlsx")
    (PAPERS / "journal.csv").write_text("my own,columns\n")
    (PAPERS / "mine.csv").write_text("mine")
    cli("check", "bills.csv")
    assert [name.partition("_2")[0] for name in papers()] == ["claims_earlier", "journal_earlier", "mine.csv"]


def test_one_that_is_open_is_named_and_a_numbered_one_goes(cli, monkeypatch):
    (PAPERS / "journal_2.csv").write_bytes((PAPERS / "journal.csv").read_bytes())
    unlink = Path.unlink

    def held(path, **options):
        if path.name == "claims.xlsx":
            raise PermissionError(errno.EACCES, "in use")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", held)
    monkeypatch.setattr("reconcile.folder.drafts.PAUSES", ())
    ran = cli("check", "bills.csv")
    assert papers() == ["claims.xlsx"] and "could not be deleted" in ran.out + ran.err
