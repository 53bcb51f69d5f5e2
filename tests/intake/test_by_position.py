"""Columns that a mapping names by their places. The bills are invented."""

import pytest

import reconcile
from tests.intake.books import HEADER, row, text, write_tariff

BILLS = [row(), row("1002", over=500)]
LETTERS = "ABCDEFGHIJ"


def checked(rows, names):
    lines = (["列", name, field] for name, field in zip(names, HEADER, strict=True))
    said = text([["区分", "請求データでの表記", "項目"], *lines], "map.csv")
    results = reconcile.check(text(rows), tariffs=write_tariff(), mapping=said)
    return [(each.customer_id, each.status) for each in results if each.status != "skipped"]


@pytest.mark.parametrize("titles", [[], [["請求一覧"], []]])
def test_a_table_with_no_header_keeps_its_first_bill(titles):
    names = [f"{letter}列" for letter in LETTERS[: len(HEADER)]]
    assert checked([*titles, *BILLS], names) == [("1001", "ok"), ("1002", "overcharged")]


def test_repeated_and_blank_headers_are_told_apart_until_they_move():
    header = ["欄"] * (len(HEADER) - 1) + [""]
    names = [f"{letter}列:{name or '空欄'}" for letter, name in zip(LETTERS, header, strict=False)]
    assert checked([["請求一覧"], header, *BILLS], names) == [("1001", "ok"), ("1002", "overcharged")]
    with pytest.raises(reconcile.ReconcileError, match="missing"):
        checked([["新", *header[2:], "新"], *BILLS], names)


def test_a_column_may_be_headed_like_one_of_the_mappings_own():
    header = ["区分", "項目", *HEADER[2:]]
    assert checked([header, *BILLS], header) == [("1001", "ok"), ("1002", "overcharged")]
