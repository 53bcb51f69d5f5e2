"""Expected amounts come from devtools.reference, or are worked in the test."""

from datetime import date, timedelta
from fractions import Fraction
from math import floor
from random import Random

import pytest

import reconcile
from devtools import reference
from devtools.bills import invented_prices, row_of, write_prices, write_table
from devtools.reference import Bill
from tests.support import bill, charts_in, period, read_csv, sheet_text, write_csv


def test_the_days_since_the_last_reading_are_priced_as_a_part_of_a_month(tmp_path):
    random, prices, rows, expected = Random(4), invented_prices(), [], []
    as_of = date(2023, 3, 31)
    for day in range(1, 31):
        last = Bill("muroran", date(2023, 3, day) - timedelta(29), date(2023, 3, day), random.randint(0, 900))
        used = floor(Fraction(last.usage * (31 - day), 30) + Fraction(1, 2))
        # An opening period is prorated up to 29 days.
        part = reference.price(Bill("muroran", last.end + timedelta(1), as_of, used, kind="開栓"), prices)
        rows.append(row_of(day, last, reference.price(last, prices)))
        expected.append((last.end + timedelta(1), as_of, 31 - day, used, part.total, part.tax))
    path, given = write_table(tmp_path / "b.csv", rows), write_prices(tmp_path / "p.csv", prices)
    found = reconcile.accrue(path, as_of="R5.3.31", prices=given, output="a.xlsx")
    assert [(x.accrued_from, x.accrued_to, x.days, x.usage, x.amount, x.tax) for x in found] == expected
    assert {(x.method, x.basis) for x in found} == {("last-period", "estimate")}
    assert f"an estimated {sum(row[4] for row in expected):,} yen" in found.headlines[0] and charts_in(
        "a.xlsx"
    )


def used(start, end, usage, customer="1", **changes):
    """On the invented tariff: 1,000 + 200 a cubic metre."""
    figures = {"customer_id": customer, "tariff": "test", "usage": usage, "total": 1000 + 200 * usage}
    return bill(**period(start, end), **figures, period_kind="") | changes


@pytest.fixture
def accrue(tariff, tmp_path):
    folder = tariff()
    return lambda *rows, as_of="2021-03-31", **options: reconcile.accrue(
        write_csv(tmp_path / "b.csv", rows), as_of=as_of, tariffs=folder, **options
    )


MARCH = used("2021-02-15", "2021-03-16", 90)


def test_last_years_season_is_used_and_later_bills_only_judge_it(accrue, tmp_path):
    # 17 to 31 March 2020: four days at 2 m³ and eleven at 1.
    history = [used("2020-02-20", "2020-03-20", 60), used("2020-03-21", "2020-04-19", 30)]
    found = accrue(
        MARCH, used("2021-03-17", "2021-04-15", 40), history=write_csv(tmp_path / "h.csv", history)
    )
    [line] = found
    assert (line.method, line.usage, line.amount) == ("last-year", 19, 500 + 3800)
    assert (line.actual_usage, line.actual_amount) == (20, 4500) and "(-4.4%)" in found.headlines[1]
    [line] = accrue(MARCH, history[0])
    assert (line.method, line.usage, line.amount, line.actual_amount) == ("last-period", 45, 9500, None)


def test_every_running_supply_has_a_line(accrue):
    found = accrue(
        MARCH,
        MARCH,
        used("2021-03-02", "2021-03-31", 10, "on-the-day"),
        used("2021-02-15", "2021-03-16", 10, "closed", period_kind="閉栓"),
        used("2021-03-22", "2021-04-20", 30, "opened", period_kind="開栓"),
        used("2021-04-02", "2021-05-01", 30, "not-yet"),
        used("2020-09-01", "2020-09-30", 30, "silent"),
        used("2021-02-15", "2021-03-16", 30, "unknown", tariff="未知"),
        used("2021-02-15", "x", 30, "unread"),
        output="a.xlsx",
    )
    assert {x.customer_id: (x.days, x.usage, x.amount, x.method) for x in found} == {
        "1": (15, 45, 9500, "last-period"),
        "on-the-day": (0, 0, 0, "read-on-the-day"),
        "opened": (10, 10, 2333, "first-bill"),
        "silent": (182, None, None, "none"),
        "unknown": (15, 15, None, "last-period"),
        "unread": (None, None, None, "none"),
    }
    assert "11,833 yen" in found.headlines[0] and "3 supplies could not be estimated" in found.headlines[1]
    stopped = sheet_text("a.xlsx", "Not running")
    assert "closed on 2021-03-16" in stopped and "begins on 2021-04-02" in stopped


def test_a_month_without_a_reading_date_is_not_taken_as_read_at_its_end(accrue):
    [line] = accrue({"customer_id": "1", "tariff": "test", "検針月": "2021-03", "usage": 10, "total": 3000})
    assert line.amount is None and "reading date" in line.message


def test_the_contract_list_ends_or_changes_a_supply(accrue, tariff, tmp_path):
    tariff("{ basic = 600, unit = 100 }", id='"cheap"', name='"安価"')
    listed = [
        ("1", "test", "2020-01-01", "2021-03-22"),
        ("2", "test", "2020-01-01", ""),
        ("2", "cheap", "2021-03-17", ""),
    ]
    contracts = [dict(zip(("customer_id", "tariff", "start", "end"), row, strict=True)) for row in listed]
    found = accrue(MARCH, MARCH | {"customer_id": "2"}, contracts=write_csv(tmp_path / "c.csv", contracts))
    assert [(x.tariff, x.days, x.amount) for x in found] == [
        ("test", 6, 200 + 3600),
        ("cheap", 15, 300 + 4500),
    ]


def test_a_month_with_no_prices_yet_takes_the_last_bills(tmp_path):
    notice = [
        {"事業者": "架空ガス", "契約名": "一般", "検針月": "2021-03", "基本料金": 1000, "単位料金": 200}
    ]
    path = write_csv(tmp_path / "b.csv", [MARCH | {"tariff": "一般"}])
    [line] = reconcile.accrue(path, as_of=date(2021, 4, 6), tariffs=write_csv(tmp_path / "n.csv", notice))
    assert (line.days, line.amount) == (21, 700 + 63 * 200) and "those of 2021-03" in line.message


@pytest.mark.parametrize(
    "role, net, tax",
    [
        ("customer", ("Utilities", "Accrued expenses"), ("Input tax", "Accrued expenses")),
        ("utility", ("Unbilled revenue", "Gas sales"), ("Unbilled revenue", "Output tax")),
    ],
)
def test_the_entry_is_reversed_on_the_next_day(cli, tariff, tmp_path, role, net, tax):
    write_csv(tmp_path / "b.csv", [MARCH])
    ran = cli(
        "accrue", "b.csv", "--as-of", "2021/3/31", "--tariffs", tariff(), "--role", role, "--journal", "j.csv"
    )
    lines = [(x["date"], x["debit_account"], x["credit_account"], x["debit"]) for x in read_csv("j.csv")]
    # 9,500 x 10/110 is 863.
    assert ran.status == 0 and lines == [
        ("2021-03-31", *net, "8637"),
        ("2021-03-31", *tax, "863"),
        ("2021-04-01", *net[::-1], "8637"),
        ("2021-04-01", *tax[::-1], "863"),
    ]
    assert "Reversal of the unbilled gas" in sheet_text("b_accrue.xlsx", "Accrual (estimate)")


def test_a_bad_date_or_keyword_is_refused(accrue):
    with pytest.raises(reconcile.ReconcileError, match="--as-of '2021-02-30'"):
        accrue(MARCH, as_of="2021-02-30")
    with pytest.raises(TypeError, match="prises"):
        accrue(MARCH, prises="p.csv")
    with pytest.raises(reconcile.ReconcileError, match=r"b\.csv"):
        accrue(MARCH, journal="b.csv")


def test_bills_of_several_months_with_no_customer_number_are_not_accrued_twice(accrue):
    earlier = used("2021-01-15", "2021-02-14", 30)
    rows = [{key: value for key, value in row.items() if key != "customer_id"} for row in (earlier, MARCH)]
    assert [line.amount for line in accrue(*rows)] == [9500]
    found = accrue(*rows, rows[1] | {"usage": 5, "total": 2000})
    assert {line.amount for line in found} == {None} and "no customer number" in found.cautions[0]


def test_options_that_are_not_stated_are_those_that_give_the_bill(tariff, tmp_path):
    folder = tariff(more='[[discounts]]\nname = "セット割"\npercent = 10\noption = "セット"')
    rows = [MARCH | {"total": 17_100}, MARCH | {"customer_id": "2"}]
    found = reconcile.accrue(write_csv(tmp_path / "b.csv", rows), as_of="2021-03-31", tariffs=folder)
    assert [line.amount for line in found] == [8550, 9500]
    [line, _] = reconcile.compare(tmp_path / "b.csv", with_="test", tariffs=folder)
    assert (line.basis, line.expected_total, line.estimated_total) == ("estimate", None, 17_100)


def test_a_meter_that_changed_hands_is_accrued_once(accrue):
    old = used("2021-01-16", "2021-02-14", 60, "old", supply_point="X")
    new = MARCH | {"customer_id": "new", "supply_point": "X"}
    assert [(x.customer_id, x.amount) for x in accrue(old, new)] == [("new", 500 + 200 * 45)]
    assert [x.customer_id for x in accrue(old, new, as_of="2021-02-14")] == ["old"]
    # Customers who have the label at the same time have a meter each.
    assert len(accrue(old, new, new | {"customer_id": "third"})) == 3
