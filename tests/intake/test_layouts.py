"""Each layout has a sample, a new one takes one file, and none can lose a row in silence."""

import csv
import sys
from importlib import invalidate_caches

import pytest

from reconcile import ReconcileError, check
from reconcile.intake import layouts
from reconcile.intake.layouts import layout_readers
from reconcile.intake.layouts.card import Card
from reconcile.intake.tables.left_out import Suspect
from tests.intake.books import HEADER, book, due, row, text, write_tariff
from tests.intake.sheets import Read
from tests.support import DATA, read_csv, sheet_text

NEW_LAYOUT = DATA / "new-layout"


def name_of(reader):
    return type(reader).__module__.rpartition(".")[2]


def sample_in(folder):
    """Return the folder's `sample.*`, or else a workbook with a sheet for each CSV."""
    for path in folder.glob("sample.*"):
        return path
    sheets = sorted(path for path in folder.glob("*.csv") if path.stem != "expected")
    return book({path.stem: list(csv.reader(path.read_text("utf-8").splitlines())) for path in sheets})


def read_as_expected(folder):
    check(sample_in(folder), tariffs=write_tariff(), csv="results.csv")
    expected = read_csv(folder / "expected.csv")
    return [{key: line[key] for key in expected[0]} for line in read_csv("results.csv")], expected


@pytest.fixture
def add_layout(tmp_path, monkeypatch):
    """Put a file among the layouts, as `added.py`."""
    folder = tmp_path / "layouts"
    folder.mkdir()
    monkeypatch.setattr(layouts, "__path__", [*layouts.__path__, str(folder)])

    def add(source):
        (folder / "added.py").write_text(source, encoding="utf-8")
        invalidate_caches()
        layout_readers.cache_clear()

    yield add
    sys.modules.pop(f"{layouts.__name__}.added", None)
    layout_readers.cache_clear()


@pytest.mark.parametrize("reader", layout_readers(), ids=name_of)
def test_each_layout_reads_its_sample(reader, monkeypatch):
    calls, read = [], reader.read
    monkeypatch.setattr(reader, "read", lambda *given: calls.append(given) or read(*given))
    found, expected = read_as_expected(DATA / "layouts" / name_of(reader))
    assert calls and found == expected


def cards(*changes):
    source = (NEW_LAYOUT / "cards.py").read_text(encoding="utf-8")
    for old, new in changes:
        assert old in source
        source = source.replace(old, new)
    return source


def card(customer, usage):
    return [["検針票"], *map(list, zip(HEADER, row(customer, usage=usage), strict=True)), []]


def test_a_new_layout_is_one_file_and_a_sample(add_layout, monkeypatch):
    monkeypatch.setattr(Card, "identify", lambda self, head: None)  # It would read these cards too.
    with pytest.raises(ReconcileError, match=r"sample\.csv"):
        read_as_expected(NEW_LAYOUT)
    add_layout(cards())
    found, expected = read_as_expected(NEW_LAYOUT)
    assert found == expected


def test_a_new_layout_may_share_a_sheet_with_others_and_be_ready(add_layout):
    add_layout(cards())
    result = check(book([*card("1001", 131), HEADER, row("1002")]), tariffs=write_tariff())
    assert [(line.source_row, line.status) for line in result] == [(8, "ok"), (11, "ok")]
    assert result.summary.clean


def test_a_bad_cell_of_a_new_layout_is_named_by_its_own_address(add_layout):
    add_layout(cards())
    rows = card("1001", 131)
    rows[6][1] = "百"
    (line,) = check(book(rows), tariffs=write_tariff())
    assert line.status == "invalid" and "B7" in line.message


TAKE = "        rows = cursor.take(height)\n"
FAULTS = {
    "takes a row too many": ((TAKE, f"{TAKE}        cursor.take(2)\n"), "10"),
    "forgets its title": (("cursor.take_titles(titles)", "cursor.take(titles)"), "1"),
    "leaves a cell out of the bill": ((TAKE, f"{TAKE}        del rows[min(rows) + 1]\n"), "3"),
    "drops a bill": (("yield gather(", "if min(rows) > 2: yield gather("), "2-8"),
    "empties a batch": (("[list(rows)],\n        )", "[list(rows)],\n        ).without({0})"), "2-8"),
    "only names a column": (
        (TAKE, f"{TAKE}        cursor.leave_columns(msg('left.titles'), (), (1, 99)); return\n"),
        "2-8",
    ),
    "takes nothing": (("        cursor.take_titles(titles)\n", "        return\n"), "1-17"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_layout_that_loses_rows_stops_ready_and_the_rows_are_named(add_layout, cli, fault):
    change, rows = FAULTS[fault]
    add_layout("from reconcile.core.messages import msg\n" + cards(change))
    path = book({"明細": [HEADER, row("1000")], "票": [*card("1001", 131), *card("1002", 15)]})
    ran = cli("check", path, "--tariffs", write_tariff(), "--strict", "-o", "r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert ran.status == 1 and "Ready to close" not in summary
    assert f"[票] row(s) {rows}: They were read neither as bills nor as anything else" in summary


def test_a_lost_row_does_not_pass_for_the_total_of_the_bills(add_layout):
    add_layout(cards((TAKE, f"{TAKE}        cursor.take(2)\n")))
    rows = [*card("1001", 131), ["ガス料金", due(131) + due(15)]]
    assert not check(
        book({"明細": [HEADER, row(usage=15)], "票": rows}), tariffs=write_tariff()
    ).summary.clean


def test_a_layout_cannot_read_past_the_cursor(add_layout):
    add_layout(cards((TAKE, f"{TAKE}        list(cursor.sheet.rows)\n")))
    rows = [*card("1001", 131), *[[]] * 300, *card("1002", 15)]
    assert not check(text(rows), tariffs=write_tariff()).summary.clean


def test_each_lost_row_is_reported_once(add_layout):
    add_layout(cards(FAULTS["forgets its title"][0]))
    one = "検針票;契約種別,一般;請求年月,2026-11;使用量,10;ガス料金,3000;"
    assert Read(f"{one};{one}").left == "lost 1; lost 7"


@pytest.mark.parametrize(("rows", "suspects"), [(1000, 1000), (1001, 1001), (1500, 1001)])
def test_only_so_many_lost_rows_are_kept_and_one_suspect_stands_for_the_rest(add_layout, rows, suspects):
    add_layout(cards(FAULTS["takes nothing"][0]))
    (lost,) = Read(";".join(["検針票"] * rows)).file.left_out
    assert (len(lost.suspects), Suspect() in lost.suspects) == (suspects, rows > 1000)


def test_a_ledgers_site_with_no_figure_in_any_month_is_listed_and_stops_nothing():
    rows = [["2026年度"], ["店舗名", "ガス会社", "項目", "12月", "1月"]]
    rows += [["一号店", "試験ガス", "使用量", 350, 310], ["", "", "請求額", due(350), due(310)]]
    rows += [["二号店", "試験ガス", "使用量"], ["", "", "請求額"]]
    assert check(book(rows), tariffs=write_tariff(), output="r.xlsx").summary.clean
    assert "row(s) 5-6 Not read. It has no figure in any month." in sheet_text("r.xlsx", "Columns read")
