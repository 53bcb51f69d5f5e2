"""One supply's bills against each other. All bills are invented."""

from datetime import date

import pytest

from tests.months import day, row

JUNE = row(6)
CLOSED, OPENED = {"検針区分": "閉栓"}, {"検針区分": "開栓"}


def between(before, end, usage=30, **columns):
    return row(6, usage, 前回検針日=before, 今回検針日=end, **columns)


def indexed(month, previous, **columns):
    return row(month, 前回指針=previous, 今回指針=previous + 30, **columns)


def others(month, count):
    return [row(month, 30, f"other-{n}") for n in range(count)]


def raised(result):
    codes = ("gap", "overlap", "duplicate", "index-break")
    return [[code for code in r.codes if code in codes] for r in result if r.customer_id == "1"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([JUNE, JUNE], ["duplicate"]),
        ([JUNE, row(6, 31)], ["overlap"]),
        ([JUNE, row(6, ガス料金="?")], []),
        # A short bill inside another leaves no gap after it.
        ([JUNE, between(day(5, 15), day(6, 1)), row(7)], []),
        ([JUNE, between(day(7, 3), day(8))], ["gap"]),
        # Within one month, no month's file can be missing.
        ([between(day(5, 1), day(6, 1)), between(day(6, 29), day(7, 29))], ["gap"]),
        ([JUNE, row(8)], []),
        ([JUNE, row(8), *others(7, 1)], ["gap"]),
        ([JUNE, row(8), *others(7, 1), *others(8, 10)], []),
        ([JUNE, row(8), row(7, 30, "other", 伝票区分="再請求")], []),
        ([JUNE, row(7, 今回検針日="?"), row(8), *others(7, 1)], []),
        ([JUNE, between(day(6, 20), day(7), 検針区分="契約開始")], []),
        ([JUNE | CLOSED, between(day(6), day(7), **OPENED)], []),
        ([JUNE | CLOSED, between(day(6, 5), day(7), **OPENED)], ["overlap"]),
        ([JUNE | CLOSED, between(day(6, 20), day(7), **OPENED)], []),
        ([indexed(6, 100), indexed(7, 131)], ["index-break"]),
        ([indexed(6, 100, 検針区分="推定"), row(7, 前回指針=100, 今回指針=160)], []),
        ([indexed(6, 9990), indexed(7, 20)], []),
        ([indexed(6, 1490), indexed(7, 520)], ["index-break"]),
    ],
)
def test_what_is_raised_on_the_last_bill(trial, rows, expected):
    assert raised(trial(*rows))[-1] == expected


def test_bills_without_their_first_days_are_compared_by_their_months(trial):
    ends = (date(2026, 6, 2), date(2026, 7, 28), date(2026, 8, 3))
    rows = [
        {key: value for key, value in row(6, 今回検針日=end).items() if key != "前回検針日"} for end in ends
    ]
    assert raised(trial(*rows)) == [[], [], []]
