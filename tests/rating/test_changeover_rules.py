"""Invented editions, changing on 11 June: 10 days at 900 + 100 a m3, then 20 days at 1,500 + 200."""

import pytest

import reconcile
from tests.support import bill, outcomes, period, write_csv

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


BY_DAYS = '[changeover]\nrule = "by-days"\n'
FIRST_READING = '[changeover]\nrule = "first-reading"\n'
OPENED = {"start": "2021-06-06", "end": "2021-06-20", "kind": "opening"}
SPLIT, ALL_OLD, ALL_NEW = 300 + 1000 + 100 * 7 + 200 * 13, 900 + 100 * 20, 1500 + 200 * 20
IN_TABLES_B = 90 * 7 + 190 * 13


@pytest.fixture
def total(tariff):
    def work(terms, old=None, new=None, start="2021-06-01", end="2021-06-30", usage=20, **more):
        tariff(**{"rates": OLD, "effective": "2020-01-01"} | (old or {}))
        folder = tariff(**{"rates": NEW, "more": terms, "effective": "2021-06-11"} | (new or {}))
        return reconcile.quote("test", start, end, usage, tariffs=folder, **more).total

    return work


@pytest.mark.parametrize(
    ("terms", "changes", "expected"),
    [
        (FIRST_READING, {"obligation_date": "2021-07-01"}, ALL_NEW),
        (FIRST_READING + "earlier_until = 2021-06-29", {}, ALL_NEW),
        (BY_DAYS, {"old": {"top": "until = 2021-06-10"}}, SPLIT),
        ("", {"new": {"top": "monthly = true"}, "assume": {"silent-changeover": "by-days"}}, ALL_NEW),
        # 25 days are not prorated, so 5 x 25/5 is in B and 17 x 25/20 in A, on either reading.
        (
            BY_DAYS,
            {"start": "2021-06-06", "usage": 22, "assume": {"split-table": "thirty"}},
            228 + 1200 + 450 + 3400,
        ),
        (BY_DAYS + 'tables = "whole"', OPENED, 190 + 580 + IN_TABLES_B),
        (BY_DAYS + 'basic = "new"\nbasic_rounding = "up 1000"', OPENED, 1000 + 700 + 2600),
        (BY_DAYS + 'side_rounding = "down 1000"', {}, 1000 + 3000),
        # An interruption leaves 15 days of 30, or 12 of 15, which lifts both sides into B.
        (BY_DAYS, {"interrupted_days": 15}, 190 + 580 + IN_TABLES_B),
        (BY_DAYS + 'basic = "new"', {"interrupted_days": 15}, 870 + IN_TABLES_B),
        (BY_DAYS, OPENED | {"interrupted_days": 3}, 152 + 464 + IN_TABLES_B),
    ],
)
def test_a_rule_beside_another(total, terms, changes, expected):
    assert total(terms, **changes) == expected


@pytest.mark.parametrize(("basic", "expected"), [("shared-unless-equal", 5000), ("shared", 4999)])
def test_equal_basic_charges_lose_a_sen_only_if_they_are_shared(total, basic, expected):
    same = {"rates": "{ basic = 1000, unit = 200 }"}
    assert total(f'{BY_DAYS}basic = "{basic}"', same, same) == expected


def test_sides_without_a_share_of_the_basic_charge_are_not_rounded_unless_it_is_stated(total):
    old, new = ({"rates": f"{{ basic = 1000, unit = {unit} }}"} for unit in ("100.005", "100.995"))
    assert total(BY_DAYS + 'basic = "new"', old, new, usage=2) == 1201


def test_blocks_shrink_to_each_sides_days(total):
    same = {
        "rates": "{ up_to = 12, basic = 900, unit = 100 }, { basic = 900, unit = 50 }",
        "top": "blocks = true",
    }
    assert total(BY_DAYS, same, same, usage=30) == 900 + (4 * 100 + 6 * 50) + (8 * 100 + 12 * 50)


def test_each_side_takes_the_prices_of_the_month_that_the_clause_names(total, tmp_path):
    rows = [{"tariff": "test", "reading_month": f"2021-0{month}", "adjustment": month} for month in (4, 5, 6)]
    fuel = "[fuel]\npublished = true\n"
    terms = fuel + BY_DAYS + 'old_prices_month = "2021-04"\nnew_prices_until = "2021-05"'
    assert total(terms, {"more": fuel}, prices=write_csv(tmp_path / "a.csv", rows)) == SPLIT + 4 * 7 + 5 * 13


def write_notice(folder, month, *tables):
    names = {"utility": "架空ガス", "tariff": "架空契約", "reading_month": month}
    keys = ("up_to", "basic", "unit_price", "ticked")
    write_csv(
        folder / "tariffs" / "notice.csv", [names | dict(zip(keys, table, strict=False)) for table in tables]
    )


@pytest.mark.parametrize(("tick", "expected"), [("○", SPLIT + 10 * 7), ("", SPLIT)])
def test_the_old_side_takes_its_own_months_notice_if_its_row_is_ticked(total, tmp_path, tick, expected):
    write_notice(tmp_path, "2021-05", (24, 900, 110, tick), ("", 1140, 100, "○"))
    assert total(BY_DAYS + 'old_prices_month = "2021-05"') == expected


def test_the_new_editions_notice_does_not_price_a_bill_that_stays_with_the_old(total, tmp_path):
    write_notice(tmp_path, "2021-06", (24, 1500, 210), ("", 1740, 200))
    assert total(FIRST_READING) == ALL_OLD


def test_no_edition_is_stretched_over_days_that_it_does_not_cover_even_with_a_notice(total, tmp_path):
    write_notice(tmp_path, "2021-06", (24, 1500, 210), ("", 1740, 200))
    with pytest.raises(reconcile.ReconcileError, match="2021-06-11"):
        total(BY_DAYS, {"top": "until = 2021-06-09"})


def test_a_notice_with_other_tables_shows_that_the_edition_has_been_revised(total, tmp_path):
    write_notice(tmp_path, "2021-07", (24, 1600, 210), ("", 1840, 200))
    with pytest.raises(reconcile.ReconcileError, match="2021-08"):
        total("", start="2021-08-01", end="2021-08-31")


def test_an_edition_with_the_wrong_tax_waits_only_in_the_month_of_a_change_of_tax(total):
    with pytest.raises(reconcile.ReconcileError, match="10%"):
        total("", new={"percent": 8})
