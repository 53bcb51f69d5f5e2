"""Each limit and exception of the usage checks, by itself. All usages are invented."""

import pytest

from tests.audit.test_usage import raised
from tests.months import day, row
from tests.support import sheet_text, write_csv

SPIKE, STOPPED, SHIFT = "usage-spike", "stopped-meter", "usage-shift"
FLAT = (30,) * 15


def bills(first, usages, customer="x", **columns):
    """None is a month with no bill."""
    months = enumerate(usages, first)
    return [row(month, usage, customer, **columns) for month, usage in months if usage is not None]


def among(first, usages, peers):
    others = (bills(first, own[: len(usages)], n) for n, own in enumerate(peers))
    return [*bills(first, usages), *(bill for own in others for bill in own)]


def found_in(trial, first, usages, peers):
    """The places in `usages` of those that are flagged, and the codes."""
    found = [own for own in raised(trial(*among(first, usages, peers))) if own[0] == "x"]
    return [(month - first) % 12 for _, month, _ in found], {code for _, _, code in found}


@pytest.mark.parametrize(
    ("usages", "peers", "places"),
    [
        ((20, 110, 20), [FLAT] * 6, [1]),
        ((20, 165), [], [1]),
        ((20, *[None] * 5, 200), [FLAT] * 6, []),
        # It is usual for it, or it was so a year away.
        ((150, 150, 150, 20, 150, 20), [FLAT] * 6, []),
        ((150, *[20] * 11, 150, 20), [FLAT] * 6, []),
        ((400, 400, 40), [FLAT] * 6, [2]),
        ((150, 150, 15), [FLAT] * 6, []),
        ((400, 400, 66), [FLAT] * 6, []),
        ((400, 400, 20), [FLAT] * 6, []),
        ((150, 400, 40), [FLAT] * 6, [1]),
        ((40, *[400] * 11, 40), [FLAT] * 6, []),
    ],
)
def test_a_spike(trial, usages, peers, places):
    assert found_in(trial, 4, usages, peers) == (places, {SPIKE} if places else set())


@pytest.mark.parametrize(
    ("usages", "peers", "places"),
    [
        ((5, 0, 0), [FLAT] * 2, [1, 2]),
        ((4, 0, 0), [FLAT] * 2, []),
        ((60, 0, 0), [FLAT], []),
        ((60, None, None, None, 0, 0), [FLAT] * 3, []),
        ((60, 0, 60, 0, 0), [FLAT] * 3, []),
        ((90, 60, 20, 0, 0), [FLAT] * 3, []),
        ((60, 0, 0), [(60, 30, 30)] * 3, []),
        ((60, 0, 0), [FLAT] * 7 + [(60, 5, 5)] * 3, []),
        ((*[30] * 6, 0, 0), [], [6, 7]),
        ((*[30] * 5, 0, 0), [], []),
        ((*[10, 30] * 3, 0, 0), [], []),
    ],
)
def test_a_stopped_meter(trial, usages, peers, places):
    assert found_in(trial, 3, usages, peers) == (places, {STOPPED} if places else set())


@pytest.mark.parametrize(
    ("usages", "peers", "places"),
    [
        ((60, 60, 60, 110, 110, 110), [FLAT] * 6, [5]),
        ((60, 60, 60, 97, 97, 97), [FLAT] * 6, []),
        ((120, 120, 120, 50, 50, 50), [FLAT] * 6, [5]),
        ((120, 120, 120, 60, 60, 60), [FLAT] * 6, []),
        ((5, 5, 5, 13, 13, 13), [FLAT] * 6, []),
        ((60, 60, 60, 75, 75, 75), [(60, 60, 60, 30, 30, 30)] * 6, []),
        # A slope, an unsteady level, and a step in two stages.
        ((40, 40, 65, 75, 100, 120), [FLAT] * 6, []),
        ((30, 30, 30, 60, 120, 120), [FLAT] * 6, []),
        ((30, 30, 30, 49, 80, 80, 80), [FLAT] * 6, [5]),
        ((30, 30, 30, *[None] * 5, 70, 70, 70), [FLAT] * 6, []),
        # A level that it has had before or leaves again, unless last year shows that it is not the season.
        ((70, 70, 30, 30, 30, 70, 70, 70), [FLAT] * 6, []),
        ((120, 120, 120, 45, 45, 45, 120, 120), [FLAT] * 6, []),
        ((*[30] * 4, 70, 70, *[30] * 6, 70, 70, 70), [FLAT] * 6, [14 - 12]),
        ((*[30] * 9, 100, 100, 100), [], [11]),
        ((*[30] * 3, *[30, 45] * 3, 100, 100, 100), [], []),
    ],
)
def test_a_shift(trial, usages, peers, places):
    assert found_in(trial, 6, usages, peers) == (places, {SHIFT} if places else set())


def test_a_step_in_the_history_that_has_ended_is_not_raised(trial):
    rows = among(6, (30, 30, 30, 70, 70, 70, 30), [FLAT] * 3)
    earlier = [bill for bill in rows if bill["今回検針日"] < day(12)]
    assert raised(trial(*(bill for bill in rows if bill not in earlier), earlier=[earlier])) == []


@pytest.mark.parametrize(
    "rows",
    [
        [row(5, 20), row(6, 300, 検針区分="推定")],
        [row(4, 20), row(5, 20, 検針区分="推定"), row(6, 300)],
        [row(5, 20), row(6, 300, ガス料金="?")],
        [row(5, 20), row(6, 20), row(6, 300)],
        [row(5, 10, 前回検針日=day(5, 1)), row(6, 150)],
        [row(5, 10, 検針区分="開栓"), row(6, 150)],
        [row(5, 10, interrupted_days=20), row(6, 150)],
        [row(4, 100), row(6, 200, 前回検針日=day(4))],
        [
            *(row(1, 60), row(2, 60, 検針区分="閉栓"), row(3, 0, 検針区分="開栓"), row(4, 0), row(5, 0)),
            *among(1, [None] * 5, [FLAT] * 3),
        ],
    ],
)
def test_only_one_occupants_real_readings_are_compared_and_by_thirty_days(trial, rows):
    assert raised(trial(*rows)) == []


@pytest.mark.parametrize(("tariff", "count"), [("別の料金", 2), ("暖房契約", 0)])
def test_other_tariffs_show_the_season_unless_the_contract_is_for_one(trial, tariff, count):
    rows = [*bills(3, (60, 0, 0), 契約種別=tariff), *among(3, [None] * 3, [FLAT] * 3)]
    assert len(raised(trial(*rows))) == count


@pytest.mark.parametrize(
    ("last", "going_on", "options", "count"),
    [
        ([row(6, 30, "x")], 2, {}, 1),
        ([row(6, 30, "x")], 1, {}, 0),
        ([row(6, 30, "x", 前回検針日=day(5, 20))], 3, {}, 0),
        ([row(6, 30, "x", 前回検針日=day(4))], 3, {}, 0),
        ([row(6, 30, "")], 3, {}, 0),
        ([row(6, 30, "x", 契約種別="別の料金")], 3, {}, 1),
        ([row(6, 30, "x", 契約種別="別の料金")], 3, {"only": "trial"}, 0),
        ([row(6, 30, name, 契約種別="別の料金") for name in "xyz"], 10, {}, 0),
        ([row(6, 30, "x")], 3, {"contracts": "contracts.csv"}, 0),
    ],
)
def test_bills_that_stop(trial, last, going_on, options, count):
    listed = ({"customer_id": name, "tariff": "一般料金"} for name in ("x", 0, 1, 2))
    write_csv("contracts.csv", list(listed))
    june, july = ([row(month, 30, n) for n in range(going_on)] for month in (6, 7))
    trial(*july, earlier=[[*last, *june]], output="r.xlsx", **options)
    assert sheet_text("r.xlsx", "Findings").count("There is no bill for 2026-07 after") == count
