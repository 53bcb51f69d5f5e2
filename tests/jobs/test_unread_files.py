"""A drop never fails whole, and our own outputs are never unread data. The bills are invented."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.cli import main
from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.formats import content
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.checks import run_kept
from reconcile.jobs.requests import Caller
from reconcile.report.templates import write_template
from reconcile.web.views.refused import refused_among
from tests.support import bill, read_csv, rewrite_zip, sheet_text, tariff_text, through_libreoffice, write_csv

# 1,000 + 200 x 10.
RIGHT = bill(tariff="架空契約", period_start="2025-10-11", period_end="2025-11-10", usage=10, total=3000)


@pytest.fixture
def office(tmp_path, monkeypatch):
    """A working folder with one tariff, and a folder of exports that holds one right bill."""
    monkeypatch.chdir(tmp_path)
    for name in ("tariffs", "prices", "in"):
        Path(name).mkdir()
    Path("reconcile.toml").write_text("format = 1\ntariffs = ['tariffs']\nprices = ['prices']\n")
    Path("tariffs/own.toml").write_text(tariff_text(), encoding="utf-8")
    write_csv(Path("in/good.csv"), [RIGHT])
    return tmp_path


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(list(row))
    book.remove(book.worksheets[0])
    book.save(path)
    return path


def unreadable(folder):
    other = RIGHT | {"customer_id": "0002"}
    write_csv(folder / "lacks.csv", [{key: other[key] for key in other if key != "usage"}])
    workbook(folder / "half.xlsx", [other, other.values()], [[*other, "ガス料金"], [*other.values(), 1]])
    (folder / "cut.xlsx").write_bytes((folder / "half.xlsx").read_bytes()[:900])
    (folder / "locked.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    (folder / "paper.pdf").write_bytes(b"%PDF-1.7")
    (folder / "wide.csv").write_text("a" + "," * 20_000 + "1\n")
    (folder / "headed.csv").write_text(",".join(other) + "\n")
    for name in ("nil.csv", "nil2.csv", "nil3.csv"):
        (folder / name).touch()
    return sorted(path.name for path in folder.iterdir() if path.name != "good.csv")


@pytest.mark.parametrize("by_folder", [True, False])
def test_the_rest_is_checked_and_each_unread_file_is_listed_once(office, capsys, by_folder):
    names = unreadable(Path("in"))
    given = ["in"] if by_folder else [f"in/{name}" for name in (*names, "good.csv")]
    assert main(["check", *given, "--strict", "--csv", "r.csv", "-o", "r.xlsx", "--lang", "en"]) == 1
    assert [(row["file"], row["status"]) for row in read_csv("r.csv")] == [("good.csv", "ok")]
    for text in ("".join(capsys.readouterr()), sheet_text("r.xlsx", "Summary")):
        assert [sum(name in line for line in text.splitlines()) for name in names] == [1] * len(names)
    assert main(["close", *given, "--no-report"]) == 1
    assert "".join(capsys.readouterr()).count("half.xlsx") == 1
    assert not Path("closed/2025-11").exists()


def test_with_nothing_readable_or_a_path_that_is_not_there_it_exits_2(office, capsys):
    names = unreadable(Path("in"))
    assert main(["check", *(f"in/{name}" for name in names)]) == 2
    said = capsys.readouterr().err
    assert all(name in said for name in names)
    assert main(["check", "in/good.csv", "in/mistyped.csv"]) == 2


def test_a_file_that_excel_holds_and_an_empty_folder_stop_no_other(office, monkeypatch):
    held, real = write_csv(Path("in/held.csv"), [RIGHT | {"customer_id": "0002"}]), content.Content.__init__

    def opening(self, path):
        if path.name == held.name:
            raise ReconcileError(msg("file.unreadable", file=path.name, reason="Permission denied"))
        real(self, path)

    monkeypatch.setattr(content.Content, "__init__", opening)
    Path("none").mkdir()
    result = reconcile.check("in", "none", folder=".", lang="en")
    assert len(result) == 1 and not result.summary.clean
    assert sum(bool(re.search("held.csv cannot|none holds no", said)) for said in result.summary.notices) == 2


def test_a_month_is_closed_once_the_file_is_declared_irrelevant(office):
    Path("in/nil.csv").touch()
    write_csv("mapping.csv", [{"kind": "file", "source": "nil.csv", "field": "ignore"}])
    assert reconcile.close("in", mapping="mapping.csv", folder=".").closed


def our_outputs(lang):
    """Return a folder of what a run with a wrong bill writes, and of our drafts."""
    (made := Path("made")).mkdir()
    wrong = write_csv(Path("wrong.csv"), [RIGHT | {"total": 3100}])
    options = {"folder": ".", "lang": lang, "role": "utility", "annotate": True}
    reconcile.check(wrong, output=made / "report.xlsx", csv=made / "results.csv", **options)
    for folder in [path for path in made.iterdir() if path.is_dir()]:
        shutil.copytree(folder, made, dirs_exist_ok=True)
    drafts = {
        "contracts": {"customer_id": "0001", "tariff": "架空契約"},
        "mapping": {"kind": "column", "source": "x"},
        "prices": {"from": "2031-01", "to": "2031-03"},
    }
    for kind, row in drafts.items():
        with (made / f"{kind}.xlsx").open("wb") as out:
            write_template(out, kind, lang, {kind: [row]})
    return made


def saved_again(made):
    """Rename each file, and add it as Excel would save it."""
    for number, path in enumerate(sorted(path for path in made.iterdir() if path.is_file())):
        path = path.rename(path.with_stem(f"写し ({number})"))
        if path.suffix == ".xlsx":
            openpyxl.load_workbook(path).save(path)
        elif path.suffix == ".csv":
            text = path.read_text(encoding="utf-8-sig")
            path.write_bytes(text.encode("cp932", "replace"))
            workbook(path.with_suffix(".xlsx"), [line.split(",") for line in text.splitlines()])


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_our_outputs_are_never_unread_wherever_they_lie(office, lang):
    made = our_outputs(lang)
    cleared = Path(shutil.copy(made / "report.xlsx", "cleared.xlsx"))
    saved_again(made)
    rewrite_zip(cleared, lambda name, xml: xml.replace(b"reconcile-", b"other-")).rename(made / cleared.name)
    assert main(["template", "mapping", "-o", "blank.xlsx"]) == 0
    named = reconcile.check(*made.iterdir(), "in/good.csv", "blank.xlsx", "reconcile.toml", folder=".")
    assert len(named) == 1 and named.summary.clean
    for place in ("in", "tariffs", "prices"):
        shutil.copytree(made, place, dirs_exist_ok=True)
    closing = reconcile.close("in", folder=".")
    assert closing.closed and len(closing.check) == 1
    shutil.copytree("closed", "in/控え")
    assert reconcile.check("in", folder=".").summary.clean
    assert reconcile.check("in/good.csv", closing.filing, folder=".").summary.clean


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_a_marked_copy_in_another_format_is_not_read_as_bills(office, suffix):
    copy = our_outputs("en") / "wrong_annotated.xlsx"
    result = reconcile.check("in/good.csv", through_libreoffice(copy.resolve(), suffix), folder=".")
    assert len(result) == 1 and result.summary.clean


def test_a_drop_on_the_page_keeps_what_it_cannot_use_until_that_is_replaced(office):
    def dropped(*files, **where):
        check = drops.drop(office, [path.resolve() for path in files], **where).check
        audit = run_kept(check, Caller("en")).audit
        return check, {each.file: each for each in refused_among(audit.left_out)}, audit

    made = our_outputs("ja")
    names = unreadable(Path("in"))
    Path("bad.toml").write_text(tariff_text(id='"bad"', percent='"ten"'), encoding="utf-8")
    write_csv("bad.csv", [{"from": "2031-01", "to": "2031-03", "lng": 5}])
    write_csv("sound.csv", [{"from": "2031-02", "to": "2031-04", "lng": 90_000}])
    rates = map(Path, ("bad.toml", "bad.csv", "sound.csv"))
    ours = [path for path in made.iterdir() if path.suffix in (".csv", ".txt") or path.stem == "mapping"]
    check, refused, audit = dropped(*sorted(Path("in").iterdir()), *rates, *ours)
    assert sorted(refused) == sorted([*names, "bad.toml", "bad.csv"]) and audit.totals.bills.rows == 1
    assert [path.name for path in Path().glob(".reconcile-*/*")] == ["sound.csv"]
    assert "C2" in refused["bad.csv"].why.text("en")
    assert {name: each.place for name, each in refused.items() if each.place} == {
        "lacks.csv": "lacks.csv",
        "half.xlsx": "half.xlsx [Sheet2]",
    }
    mended = write_csv(Path("mended.csv"), [RIGHT | {"customer_id": "0002"}])
    _, refused, audit = dropped(mended, into=check, replaced=list(refused))
    assert not refused and audit.verdict.is_ready and audit.totals.bills.rows == 2


@pytest.mark.parametrize(
    ("header", "cell", "is_read"),
    [
        ("ご契約料金", "架空契約", True),
        ("種類", "架空契約", True),
        ("適用メニュー", "ずっともガス", True),
        ("ご契約料金", "3,000円", False),
        ("費目", "ガス料金", False),
        ("旧プラン", "架空契約", False),
        ("ご契約者", "山田太郎", False),
    ],
)
def test_a_column_is_the_contract_by_what_it_holds(office, header, cell, is_read):
    row = {key: value for key, value in RIGHT.items() if key != "tariff"} | {header: cell}
    other = write_csv(Path("in/other.csv"), [row | {"customer_id": "0002"}])
    rows = [row for row in reconcile.check("in", folder=".", lang="en") if row.file == other.name]
    assert any(row.status == "ok" or cell in row.message for row in rows) == is_read
