"""A workbook that was loaded ahead reads as any other."""

import pytest
import xlsxwriter

from reconcile.core.messages import ReconcileError
from reconcile.intake.formats import workbooks
from reconcile.intake.formats.files import open_file


@pytest.fixture(autouse=True)
def every_size(monkeypatch):
    monkeypatch.setattr(workbooks, "_WORTH_LOADING_AHEAD", range(1 << 30))
    monkeypatch.setattr(workbooks, "_AHEAD", {})


def book(path, first="一", far=False):
    with xlsxwriter.Workbook(path) as made:
        sheet = made.add_worksheet("a")
        sheet.write_column(0, 0, [first, "隠れた行"])
        sheet.set_row(1, None, None, {"hidden": True})
        if far:
            sheet.write("XFD1048576", 1)
        made.add_worksheet("b").write(0, 0, "二")
    return path


@pytest.mark.parametrize("order", ["aba", "bab"])
def test_its_sheets_can_be_read_in_any_order_and_again(tmp_path, order):
    workbooks.load_ahead(path := book(tmp_path / "x.xlsx"))
    assert workbooks._AHEAD
    source = open_file(path)
    assert not workbooks._AHEAD
    expected = {"a": ([["一"], ["隠れた行"]], {1}), "b": ([["二"]], set())}
    for name in order:
        sheet = source.sheets[name]()
        assert (list(sheet.rows), sheet.markings.hidden_rows) == expected[name]


def test_a_file_that_was_saved_meanwhile_is_read_as_it_is_now(tmp_path):
    workbooks.load_ahead(path := book(tmp_path / "x.xlsx"))
    assert next(open_file(book(path, "新")).sheets["a"]().rows) == ["新"]


def test_what_is_wrong_is_said_only_when_the_file_is_opened(tmp_path):
    (broken := tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    for path in (broken, book(tmp_path / "far.xlsx", far=True), tmp_path / "absent.xlsx"):
        workbooks.load_ahead(path)
        with pytest.raises(ReconcileError, match=path.name):
            open_file(path).sheets["a"]()
