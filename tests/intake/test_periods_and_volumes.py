"""A bill's period and its volume, at each limit. All figures are invented."""

from datetime import date, timedelta

import pytest

from reconcile.core.months import Month
from reconcile.core.usage import PeriodKind
from reconcile.intake.bills.bill import FieldError
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.periods import period_ending, period_of
from reconcile.intake.bills.volumes import curtailment_error, less_sub_meter, slip_of, volume_of

FIRST, LAST, DAY = date(2023, 2, 11), date(2023, 3, 10), timedelta(1)
OPENING = PeriodKind.OPENING


def plainly(found):
    """A trouble by its column and its reason."""
    return f"{found.key} {found.reason.key.removeprefix('cell.')}" if type(found) is FieldError else found


def period(start=FIRST, end=LAST, previous=None, reading=None, span=None, kind=None, obligation=None):
    found = plainly(period_of(start, end, previous, reading, span, kind, None, obligation))
    return found if isinstance(found, str) else (found.start, found.end)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"start": None, "previous": FIRST - DAY}, (FIRST, LAST)),
        ({"start": None, "previous": FIRST, "kind": OPENING}, (FIRST, LAST)),
        ({"previous": FIRST - 9 * DAY, "kind": OPENING}, (FIRST, LAST)),
        ({"start": None}, "period_start blank"),
        ({"end": None}, "period_end blank"),
        ({"end": FIRST}, (FIRST, FIRST)),
        ({"end": FIRST - DAY}, "period_end period-backwards"),
        ({"end": FIRST + 730 * DAY}, (FIRST, FIRST + 730 * DAY)),
        ({"end": FIRST + 731 * DAY}, "period_end period-too-long"),
        ({"obligation": date(2023, 2, 1)}, (FIRST, LAST)),
        ({"obligation": date(2023, 1, 31)}, "obligation_date before-period"),
        ({"previous": FIRST}, "previous_reading_date other-period"),
        ({"reading": LAST + DAY}, "reading_date other-period"),
        ({"span": (FIRST, LAST - DAY)}, "period other-period"),
    ],
)
def test_a_period_from_its_days(cells, expected):
    assert period(**cells) == expected


@pytest.mark.parametrize(
    ("end", "days", "expected"),
    [
        (LAST, 28, (FIRST, LAST, "dates")),
        (LAST, None, (FIRST, LAST, "end")),
        (None, None, (date(2023, 3, 1), date(2023, 3, 31), "month")),
        (None, 10, (date(2023, 3, 22), date(2023, 3, 31), "month")),
        (LAST, 731, (LAST - 730 * DAY, LAST, "dates")),
        (LAST, 732, "days too-large"),
        (LAST, -1, "days negative"),
    ],
)
def test_a_period_with_no_first_day(end, days, expected):
    found = plainly(period_ending(end, None, Month(2023, 3), days, None, None, None))
    assert (found if isinstance(found, str) else (found.start, found.end, found.known)) == expected


@pytest.mark.parametrize(
    ("stated", "indexes", "slip", "expected"),
    [
        (30, (100, 131, None, None), None, 31),
        (None, (100, 100, None, None), None, 0),
        (30, (None, 131, None, None), None, 30),
        (30, (100, None, None, None), None, 30),
        (None, (100, None, None, None), None, "usage blank"),
        (-30, (100, 131, None, None), None, "usage negative-usage"),
        (-30, (100, 131, None, None), Slip.REVERSAL, 30),
        (None, (131, 100, None, None), Slip.REVERSAL, 31),
        (None, (100, 5, 120, 0), Slip.REVERSAL, 25),
        (30, (9990, 20, None, None), None, 30),
        (31, (9990, 20, None, None), None, "current_index index-backwards"),
        (None, (100, 131, 0, 0), None, 31),
        (None, (100, 7, 120, 7), None, 20),
        (None, (100, 12, 100, 7), None, 5),
        (None, (100, 12, 120, None), None, "installed_index half-exchange"),
        (None, (100, 12, 99, 7), None, "removed_index index-backwards"),
        (None, (100, 6, 100, 7), None, "current_index index-backwards"),
    ],
)
def test_a_volume_from_the_previous_current_removed_and_installed_indexes(stated, indexes, slip, expected):
    assert plainly(volume_of(stated, *indexes, None, slip)) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((30, 30, 100, 130), 0),
        ((30, 31, 100, 130), "deducted_usage above-movement"),
        ((30, 5, None, 130), 30),
        ((30, 5, 100, None), 30),
        ((None, 5, 130, 100), None),
    ],
)
def test_a_sub_meter_comes_off_only_what_the_indexes_show(cells, expected):
    assert plainly(less_sub_meter(*cells)) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((744, 10, 10), None),
        ((None, None, 10), None),
        ((5, 10, None), None),
        ((745, 10, 10), "curtailed_hours too-large"),
        ((5, 11, 10), "curtailed_rate above-maximum"),
        ((5, None, 10), "curtailed_rate half-curtailment"),
        ((None, 5, 10), "curtailed_hours half-curtailment"),
    ],
)
def test_a_curtailments_hours_rate_and_maximum(cells, expected):
    assert plainly(curtailment_error(*cells)) == expected


@pytest.mark.parametrize(
    ("slip", "cells", "expected"),
    [
        (Slip.CORRECTION, (30, None, None), Slip.REBILL),
        (Slip.CORRECTION, (None, 100, 130), Slip.REBILL),
        (Slip.CORRECTION, (0, 100, 130), Slip.CORRECTION),
        (Slip.CORRECTION, (None, 100, 100), Slip.CORRECTION),
        (Slip.REVERSAL, (30, 100, 130), Slip.REVERSAL),
    ],
)
def test_a_correction_with_a_usage_of_its_own_is_a_rebill(slip, cells, expected):
    assert slip_of(slip, *cells) is expected


def test_indexes_count_for_neither_a_difference_slip_nor_an_estimate():
    assert volume_of(None, 100, 130, None, None, None, Slip.CORRECTION) == 0
    assert volume_of(0, 100, 130, None, None, PeriodKind.ESTIMATED, None) == 0


def test_a_bill_with_neither_a_last_day_nor_a_month_has_no_period():
    assert plainly(period_ending(None, None, None, 30, None, None, None)) == "period_end blank"
