"""Usage against a supply's own past and its peers. All usages are invented."""

import pytest

from devtools.bills import SEASON
from devtools.seasons import seasonal_usages
from tests.months import day, row
from tests.support import outcomes, sheet_records

CODES = ("usage-spike", "stopped-meter", "usage-shift", "bills-stop")


def season(month):
    return SEASON[(month - 1) % 12]


def bills(first, usages, customer="x", **columns):
    return [row(month, usage, customer, **columns) for month, usage in enumerate(usages, first)]


def peers(first, months, count=6):
    span = range(first, first + months)
    return [row(month, round((30 + 3 * n) * season(month)), n) for n in range(count) for month in span]


def raised(result):
    return [(r.customer_id, r.period_end.month, code) for r in result for code in r.codes if code in CODES]


@pytest.mark.parametrize(
    ("first", "usages", "count", "expected"),
    [
        (11, (20, 2020), 5, [(12, "usage-spike")]),
        (11, (20, 200), 0, [(12, "usage-spike")]),
        (11, (2020, 20), 5, [(11, "usage-spike")]),
        (4, (40, 310), 6, [(5, "usage-spike")]),
        (6, (600, 450, 41), 6, [(8, "usage-spike")]),
        (10, (12, 60), 6, []),
        (1, (73, 7, 71), 6, []),
        (7, (40, 4), 6, []),
        (11, (60, 0, 0), 3, [(12, "stopped-meter"), (1, "stopped-meter")]),
        (11, (60, 25, 0, 0), 3, [(1, "stopped-meter"), (2, "stopped-meter")]),
        (11, (60, 0, 65), 3, []),
        (2, (90, 60, 20, 0, 0), 6, []),
        (7, (90, 100, 0, 0), 0, []),
        (9, (500, 520, 480, 0, 0), 0, [(12, "stopped-meter"), (1, "stopped-meter")]),
        # A holiday home, as it was a year before.
        (1, (0, 0, *[30] * 10, 0, 0), 6, []),
        (4, (33, 26, 20, 55, 54, 55), 6, [(9, "usage-shift")]),
        (8, (14, 15, 21, 95, 130, 150, 149), 6, [(11, "usage-spike"), (1, "usage-shift")]),
        (9, (50, 70, 105, 45, 51, 50), 6, [(2, "usage-shift")]),
        (1, (*[30] * 6, 70, 72, 69, 71), 0, [(9, "usage-shift")]),
        (4, (33, 26, 20, 55, 54), 6, []),
        (5, (20, 19, 18, 18, 19, 21, 60, 70, 75), 0, []),
        (1, (30,) * 12, 6, []),
        (1, (190, 210, 120, 25, 9, 7, 6, 6, 7, 12, 60, 170), 6, []),
    ],
)
def test_one_supply_among_its_peers(trial, first, usages, count, expected):
    result = trial(*bills(first, usages), *peers(first, len(usages), count))
    assert raised(result) == [("x", *found) for found in expected]


def test_a_jump_that_many_make_is_a_season(trial):
    rows = [bill for n in range(4) for bill in bills(5, (8, 90 + n), f"cooling-{n}")]
    assert raised(trial(*rows, *peers(5, 2, 12))) == []


def test_a_rise_whose_third_month_is_history_shows_for_three_more(trial):
    rows = [*bills(4, (33, 26, 20, 55, 54, 55, 61, 75, 90, 100)), *peers(4, 10)]
    found = [
        raised(
            trial(
                *(bill for bill in rows if bill["今回検針日"] == day(month)),
                earlier=[[bill for bill in rows if bill["今回検針日"] < day(month)]],
            )
        )
        for month in (9, 10, 12, 13)
    ]
    assert found == [*([("x", month, "usage-shift")] for month in (9, 10, 12)), []]


def test_a_rise_that_came_last_year_too_is_a_season(trial):
    year = (30, 30, 30, 30, 30, 30, 90, 90, 90, 30, 30, 30)
    flat = [bill for n in range(3) for bill in bills(1, [30] * 21, n)]
    found = raised(trial(*bills(13, year[:9]), *(b for b in flat if b["今回検針日"] >= day(13)), earlier=[
        [*bills(1, year), *(b for b in flat if b["今回検針日"] < day(13))]
    ]))  # fmt: skip
    assert found == []


def test_estimates_their_settlements_and_another_occupant_are_left_out(trial):
    estimated = [row(10, 30, "x"), row(11, 3, "x", 検針区分="推定"), row(12, 300, "x", 検針区分="精算")]
    empty = [row(10, 60, "y"), row(11, 0, "y", 検針区分="推定"), row(12, 0, "y", 検針区分="推定")]
    moved = [row(10, 8, "z"), row(11, 8, "z", 検針区分="閉栓"), row(12, 150, "z", 検針区分="開栓")]
    assert raised(trial(*estimated, *empty, *moved, *peers(10, 3))) == []


@pytest.mark.parametrize(
    ("first", "usages", "code"),
    [
        (11, (20, 200), "usage-spike"),
        (11, (60, 0, 0), "stopped-meter"),
        (4, (33, 26, 20, 55, 54, 55), "usage-shift"),
    ],
)
def test_the_earlier_months_may_be_history(trial, first, usages, code):
    rows, last = [*bills(first, usages), *peers(first, len(usages))], day(first + len(usages) - 1)
    now, earlier = (
        [bill for bill in rows if (bill["今回検針日"] == last) == is_now] for is_now in (True, False)
    )
    assert raised(trial(*now, earlier=[earlier])) == [("x", last.month, code)]


@pytest.mark.parametrize(
    ("own", "others", "expected"),
    [
        ([row(10, 30, "x"), row(11, 30, "x")], peers(10, 3, 3), [("x", 11, "bills-stop")]),
        ([row(11, 30, "x")], peers(10, 3, 3), [("x", 11, "bills-stop")]),
        ([row(10, 30, "x"), row(11, 30, "x", 検針区分="閉栓")], peers(10, 3, 3), []),
        ([row(11, 30, "x"), row(12, 30, "x", 今回検針日="?")], peers(10, 3, 3), []),
        # Its reading day has not come, or the month's file is of other customers.
        ([row(11, 30, "x", 前回検針日=day(10, 25), 今回検針日=day(11, 25))], peers(10, 3, 3), []),
        ([row(11, 30, name) for name in "xyzw"], peers(10, 3, 3), []),
        (
            [row(11, 30, "x", 供給地点特定番号="P"), row(12, 30, "y", 供給地点特定番号="P")],
            peers(10, 3, 3),
            [],
        ),
    ],
)
def test_bills_stop(trial, own, others, expected):
    assert raised(trial(*own, *others)) == expected


def test_bills_that_stop_in_the_history_are_a_finding_with_no_row(trial):
    earlier = [row(11, 30, "x"), *peers(11, 1)]
    result = trial(*peers(12, 1), earlier=[earlier], output="r.xlsx")
    assert set(outcomes(result)) == {("ok",)} and not result.summary.clean
    [line] = sheet_records("r.xlsx", "Findings")
    assert {"x", "Bills stop"} <= set(line.values())
    assert trial(*peers(13, 1), earlier=[earlier, peers(12, 1)]).summary.clean


def test_a_clean_year_raises_nothing_whole_or_month_by_month(trial):
    rows = [bill for n, year in enumerate(seasonal_usages(1, 1000)) for bill in bills(1, year, n)]
    assert raised(trial(*rows)) == []
    for month in (2, 6, 11):
        now = [bill for bill in rows if bill["今回検針日"] == day(month)]
        assert trial(*now, earlier=[[bill for bill in rows if bill["今回検針日"] < day(month)]]).summary.clean


def test_a_strong_season_among_a_few_mixed_peers_is_no_shift(trial):
    years = list(seasonal_usages(24, 12))
    assert raised(trial(*(bill for n, year in enumerate(years) for bill in bills(1, year[:6], n)))) == []


def test_a_handful_of_steady_customers_is_enough(trial):
    steady = [bill for n in range(5) for bill in bills(11, (20, 21), n)]
    assert raised(trial(*bills(11, (20, 2020)), *steady)) == [("x", 12, "usage-spike")]
    rising = [bill for n in range(3) for bill in bills(11, (55, 62, 70), n)]
    assert raised(trial(*bills(11, (60, 0, 0)), *rising)) == [
        ("x", month, "stopped-meter") for month in (12, 1)
    ]
