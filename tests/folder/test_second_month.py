"""The folder remembers: the second month needs the bills, and one figure for each utility."""

import csv
from pathlib import Path

import pytest

from tests.portals import CHANGES, UTILITIES, notice, write_month

openpyxl = pytest.importorskip("openpyxl")


def type_into(path, sheet, header, cell_for):
    """Fill in a column by each row's first cell, and return how many cells were typed."""
    book = openpyxl.load_workbook(path)
    rows = iter(book[sheet].rows)
    at = next(cell.column - 1 for row in rows for cell in row if cell.value == header)
    filled = [row for row in rows if row[0].value]
    for row in filled:
        assert row[at].value is None
        row[at].value = cell_for(row[0].value)
    book.save(path)
    return len(filled)


def outcomes():
    with Path("results.csv").open(encoding="utf-8-sig", newline="") as file:
        return [(row["status"], *row["codes"].split(";")[:1]) for row in csv.DictReader(file)]


def test_forty_supplies_on_five_utilities_take_five_figures_and_two_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", ".", "--lang", "ja")
    october, november = (write_month(Path(str(month)), month) for month in (10, 11))
    run = ("--lang", "ja", "--strict", "--csv", "results.csv")

    first = cli("check", october, *run)
    assert first.out.count("どのガス会社") == 5 and {status for status, _ in outcomes()} == {"unverifiable"}
    assert cli("supplies", october, "-o", "contracts.xlsx", "--lang", "ja").status == 0
    assert (
        type_into("contracts.xlsx", "契約一覧", "事業者", lambda number: UTILITIES[int(number[0]) - 1]) == 40
    )
    for utility in UTILITIES:
        with Path(f"tariffs/{utility}.csv").open("w", encoding="cp932", newline="") as file:
            csv.writer(file).writerows(notice(utility))
    assert cli("close", october, "--lang", "ja").status == 0

    asked = cli("check", november, *run)
    assert asked.status == 1 and outcomes() == [("unverifiable", "plausible")] * 40
    assert all(f"{change:+} 円/m3 動きましたか" in asked.out for change in CHANGES.values())
    assert type_into(Path("単価の確認.xlsx"), "公表された調整額", "前月比", CHANGES.__getitem__) == 5
    assert cli("check", november, *run).status == 0 and outcomes() == [("ok", "")] * 40
