"""Files that cannot be used, and outputs that cannot be written: one message, status 2, and nothing lost."""

import errno
import struct
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

from reconcile.intake.formats import workbooks
from reconcile.jobs import check as check_job
from reconcile.jobs.requests import Caller, Cancelled, Sources
from tests.support import INVENTED_OPTIONS, SAMPLES, bill, rewrite_zip, write_csv

WORKBOOK = (SAMPLES / "month-end.xlsx").read_bytes()


@pytest.fixture
def export(tmp_path):
    return write_csv(tmp_path / "bills.csv", [bill()])


def refusal(ran):
    assert (ran.status, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    return ran.err


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (WORKBOOK[: len(WORKBOOK) // 2], "truncated"),
        (WORKBOOK[:3000] + bytes(500) + WORKBOOK[3500:], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"%PDF-1.7\n", "cannot be opened as a PDF"),
        (bytes(range(256)) * 20, "not a spreadsheet"),
        (b"Dear all,\nplease find attached\n", "columns are missing"),
        (b"tariff,period_start,period_end,usage,total\n", "no row to check"),
    ],
    ids=range(10),
)
def test_an_unusable_export(cli, content, says, lang):
    Path("請求.xlsx").write_bytes(content)
    message = refusal(cli("check", "請求.xlsx", "--lang", lang))
    assert "請求.xlsx" in message and (says in message) == (lang == "en")
    assert [path.name for path in Path().iterdir()] == ["請求.xlsx"]


def test_a_zip_that_is_no_workbook(cli):
    with ZipFile("letter.xlsx", "w") as archive:
        archive.writestr("word/document.xml", "<w/>")
    assert "not a spreadsheet" in refusal(cli("check", "letter.xlsx"))


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened(cli, monkeypatch):
    entry = WORKBOOK.index(b"PK\x01\x02")
    Path("huge.xlsx").write_bytes(
        WORKBOOK[: entry + 24] + struct.pack("<I", 2_600_000_000) + WORKBOOK[entry + 28 :]
    )
    monkeypatch.setattr(workbooks, "CalamineWorkbook", None)
    assert "2.5 GB" in refusal(cli("check", "huge.xlsx"))


@pytest.mark.parametrize(
    ("cell", "value", "survives"),
    [("XFD1048576", "x", False), ("XFD1048576", None, True), ("A100000", "※", True), ("XFD1", "x", True)],
)
def test_a_stray_cell_is_survived_or_named(cli, cell, value, survives):
    book = openpyxl.Workbook()
    for row in (bill().keys(), bill().values()):
        book.active.append(list(row))
    book.active[cell].value, book.active[cell].number_format = value, "0.0"
    book.save("stray.xlsx")
    ran = cli("check", "stray.xlsx", *INVENTED_OPTIONS, "--strict")
    assert ran.status == 0 if survives else cell in refusal(ran)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["--csv", "bills.csv"], "also an input"),
        (["--csv", "r.xlsx", "-o", "r.xlsx"], "also an input or another output"),
        (["-o", "nowhere/r.xlsx"], "does not exist"),
        (["-o", "."], "is a folder"),
        (["-o", "r.pdf"], "must end in .xlsx"),
        (["-o", "r.xlsx", "--no-report"], "cannot be used together"),
        (["--prices", "none.csv"], "none.csv was not found"),
        (["--tariffs", "none"], "none was not found"),
        (["--previous", SAMPLES / "month-end.xlsx"], "not one of our reports"),
        (["--tariff", "hamada"], "hamada-heating"),
        (["--only", "toyooka-seasonal:9"], "toyooka-seasonal:1"),
        (["--assume", "subsidy=all"], "subsidy=tariff|national"),
        (["--control-total", "many"], "not a number"),
        (["--csv"], "--csv lacks its value"),
        (["--strikt"], "Did you mean '--strict'"),
    ],
)
def test_what_can_be_known_is_said_before_the_work(cli, export, monkeypatch, options, says):
    before = export.read_bytes()
    monkeypatch.setattr(check_job, "audit_exports", None)
    assert says in refusal(cli("check", export, *options))
    assert export.read_bytes() == before and list(Path().iterdir()) == [Path("bills.csv")]


def test_a_stray_cell_is_found_without_addresses_too(cli):
    far = '<row r="900000">' + "<c/>" * 9000 + "<c><v>1</v></c></row></sheetData>"
    Path("stray.xlsx").write_bytes(WORKBOOK)
    rewrite_zip(Path("stray.xlsx"), lambda _, xml: xml.replace(b"</sheetData>", far.encode()))
    assert "MHE900000" in refusal(cli("check", "stray.xlsx"))


def test_a_report_is_not_taken_for_an_export(cli, export):
    cli("check", export, "-o", "r.xlsx", "--csv", "r.csv")
    rewrite_zip(Path("r.xlsx"), lambda _, content: content.replace(b"reconcile-report", b"lost"))
    assert all("one of our own reports" in refusal(cli("check", name)) for name in ("r.xlsx", "r.csv"))


@pytest.mark.parametrize(
    ("failure", "says"),
    [
        (OSError(errno.ENOSPC, "full"), "disk is full"),
        (KeyboardInterrupt(), "Interrupted"),
        (ZeroDivisionError(), "A fault in reconcile"),
    ],
)
def test_a_failure_while_writing_leaves_the_earlier_outputs_whole(cli, export, monkeypatch, failure, says):
    options = (*INVENTED_OPTIONS, "-o", "r.xlsx", "--csv", "r.csv")
    cli("check", export, *options)
    write_csv(export, [bill(total=1)])
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def half_written(out, *_):
        out.write(b"PK half")
        raise failure

    monkeypatch.setattr(check_job, "write_report", half_written)
    monkeypatch.delenv("RECONCILE_DEBUG")
    ran = cli("check", export, *options)
    assert ran.status == 2 and says in ran.err and "Traceback" not in ran.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_report_open_in_excel_does_not_lose_the_run(cli, export, monkeypatch):
    cli("check", export, *INVENTED_OPTIONS, "-o", "r.xlsx")
    before, replace = Path("r.xlsx").read_bytes(), Path.replace

    def as_on_windows(path, target):
        if target.name == "r.xlsx":
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("reconcile.folder.drafts.PAUSES", ())
    ran = cli("check", export, *INVENTED_OPTIONS, "-o", "r.xlsx")
    assert ran.status == 0 and "open in Excel" in ran.err and "Report: r_2.xlsx" in ran.out
    assert Path("r.xlsx").read_bytes() == before and openpyxl.load_workbook("r_2.xlsx")


def test_a_cancelled_job_writes_nothing(tmp_path):
    stages = []
    request = check_job.CheckRequest([SAMPLES / "month-end.xlsx"], Sources(), output=tmp_path / "r.xlsx")
    caller = Caller(
        "en", "", lambda *stage: stages.append(stage), lambda: ("progress.writing", 0.3) in stages
    )
    with pytest.raises(Cancelled):
        check_job.run_check(request, caller)
    assert list(tmp_path.iterdir()) == []
