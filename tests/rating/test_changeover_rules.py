"""Invented editions, changing on 11 June: 10 days at 900 + 100 a m3, then 20 days at 1,500 + 200."""

import pytest

import reconcile
from tests.support import bill, outcomes, period

OLD = '{ table = "A", up_to = 24, basic = 900, unit = 100 }, { table = "B", basic = 1140, unit = 90 }'
NEW = '{ table = "A", up_to = 24, basic = 1500, unit = 200 }, { table = "B", basic = 1740, unit = 190 }'


@pytest.fixture
def editions(tariff):
    def write(changeover):
        tariff(OLD, effective="2020-01-01")
        return tariff(NEW, f"[changeover]\n{changeover}" if changeover else "", effective="2021-06-11")

    return write


@pytest.mark.parametrize(
    ("changeover", "usage", "total"),
    [
        ("", 20, 1500 + 200 * 20),
        ('rule = "end-date"', 20, 1500 + 200 * 20),
        ('rule = "end-date"\nearlier_until = 2021-06-30', 20, 900 + 100 * 20),
        ('rule = "first-reading"', 20, 900 + 100 * 20),
        ('rule = "by-days"', 20, 300 + 1000 + 100 * 7 + 200 * 13),
        ('rule = "by-days"\ncut_side = "old"', 20, 300 + 1000 + 100 * 6 + 200 * 14),
        ('rule = "by-days"\nbasic = "new"', 20, 1500 + 100 * 7 + 200 * 13),
        ('rule = "by-days"\nbasic = "old"', 20, 900 + 100 * 7 + 200 * 13),
        ('rule = "by-days"', 23, 300 + 1000 + 100 * 8 + 200 * 15),
        # 9 x 30/10 is over the limit and 16 x 30/20 is not; the whole 25 is.
        ('rule = "by-days"', 25, 380 + 1000 + 90 * 9 + 200 * 16),
        ('rule = "by-days"\ntables = "whole"', 25, 380 + 1160 + 90 * 9 + 190 * 16),
        ('rule = "by-calorific-value"\nold_mj = 40\nnew_mj = 50', 20, 300 + 1000 + 100 * 8 + 200 * 12),
    ],
)
def test_rule(editions, changeover, usage, total):
    assert (
        reconcile.quote("test", "2021-06-01", "2021-06-30", usage, tariffs=editions(changeover)).total
        == total
    )


def test_a_silent_tariff_split_by_days_is_another_interpretation(editions, one):
    row, folder = (
        bill(tariff="test", usage=20, total=4600, **period("2021-06-01", "2021-06-30")),
        editions(""),
    )
    assert outcomes([one(row, tariffs=folder)]) == [("review", "assume:silent-changeover=by-days")]
    assert one(row, tariffs=folder, assume={"silent-changeover": "by-days"}).status == "ok"


def test_tables_of_a_prorated_split_by_thirty_days(editions, one):
    # Opened on the 6th: V1 = 7 and V2 = 13 of 5 + 10 days. Scaled to 15 days both are in A; to 30, in B.
    row = bill(tariff="test", usage=20, period_kind="開栓", **period("2021-06-06", "2021-06-20"))
    folder, printed, thirty = editions('rule = "by-days"'), 150 + 500 + 700 + 2600, 190 + 580 + 630 + 2470
    assert one(row | {"total": printed}, tariffs=folder).status == "ok"
    assert one(row | {"total": thirty}, tariffs=folder).codes == ("assume:split-table=thirty",)
    assert one(row | {"total": thirty}, tariffs=folder, assume={"split-table": "thirty"}).status == "ok"


def test_proration_thresholds_and_roundings_are_data(tariff):
    folder = tariff(
        more='[proration]\nregular_up_to = 27\nrounding = "up 1"\n[rounding]\ntotal = "half-up 10"'
    )
    # 1,000 x 26/30 = 866.67, up to 867; with 200, half-up to 1,070.
    assert reconcile.quote("test", "2021-06-01", "2021-06-26", 1, tariffs=folder).total == 1070
