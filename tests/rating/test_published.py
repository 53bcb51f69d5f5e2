"""Figures that utilities have published. Each row of the data names its source."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

import reconcile
from devtools.bills import write_prices
from devtools.reference import shifted
from tests.support import DATA, bill, period, read_csv, write_csv


def published(name):
    return pytest.mark.parametrize(
        "row", read_csv(DATA / "published" / f"{name}.csv"), ids=lambda row: row["utility"]
    )


def in_month(month, usage, kind=None, **options):
    end = date.fromisoformat(f"{month}-30" if not month.endswith("02") else f"{month}-28")
    return reconcile.quote("test", end.replace(day=1), end, usage, kind=kind, **options)


@published("bills")
def test_bill(tariff, row):
    included = f"included = {str(row['prices_include_tax'] == 'yes').lower()}"
    folder = tariff(
        f"{{ basic = {row['basic']}, unit = {row['unit_price']} }}",
        included,
        percent=row["tax_percent"],
        effective="2000-01-01",
    )
    quote = in_month(row["reading_month"], row["usage"], tariffs=folder)
    assert quote.total == int(row["published_total"])
    assert not row["published_tax"] or quote.tax == int(row["published_tax"])


@published("unit-prices")
def test_unit_price(tariff, tmp_path, row):
    fuel = f"""[fuel]
        weights = {{ lng = {row["weight_lng"]}, lpg = {row["weight_lpg"]} }}
        base_price = {row["base_average"]}
        coefficient = {row["coefficient"]}
        [subsidy]
        national = true"""
    folder = tariff(
        f"{{ basic = {row['basic']}, unit = {row['base_unit_price']} }}",
        fuel,
        percent=row["tax_percent"],
        effective="2000-01-01",
    )
    window = shifted(*map(int, row["reading_month"].split("-")), -5)
    prices = write_prices(tmp_path / "p.csv", {window: {"lng": row["lng"], "lpg": row["lpg"]}})
    # In the month that tax rose, only a new supply paid the new rate.
    kind = "開栓" if (row["reading_month"], row["tax_percent"]) == ("2019-10", "10") else None
    quote = in_month(row["reading_month"], 10, kind, tariffs=folder, prices=prices)
    assert quote.unit_price == Decimal(row["published_unit_price"])
    if row["published_average"]:
        assert next(step.result for step in quote.steps if step.name == "Average price") == int(
            row["published_average"]
        )


@published("late-payment")
def test_late_charge(tariff, one, row):
    """The year is not published; in 2010 neither deadline is a holiday but 30 January, the late price's."""
    interest = row["kind"] == "延滞利息"
    terms = (
        f"interest_percent_per_day = {row['rate_percent']}\ngrace_days = {row['grace_days']}"
        if interest
        else "days = 20\nlate_percent = 3"
    )
    total = 4725 if interest else 4500  # 4,500 before tax of 5%
    folder = tariff(
        f"{{ basic = {total}, unit = 0 }}", f"[payment]\n{terms}", percent=5, effective="2000-01-01"
    )
    paid = f"2010-{row['paid_date'] or '02-02'}"
    found = one(
        bill(
            **period("2009-12-11", "2010-01-10"),
            tariff="test",
            total=total,
            paid_date=paid,
            late_charge=row["published_charge"],
        ),
        tariffs=folder,
    )
    assert (found.status, found.expected_late_charge) == ("ok", int(row["published_charge"]))
    assert not interest or found.expected_due_date == date(2010, 2, 9)


def adjusted(tmp_path, month, yen):
    return write_csv(tmp_path / "a.csv", [{"tariff": "test", "reading_month": month, "adjustment": yen}])


def test_a_subsidy_on_a_price_before_tax(tariff):
    """苫小牧ガス: 15 yen becomes 13.64."""
    folder = tariff("{ basic = 1000, unit = 551.96 }", "included = false\n[subsidy]\nnational = true")
    quote = in_month("2024-03", "2.8", tariffs=folder)
    assert (quote.unit_price, quote.total, quote.tax) == (Decimal("538.32"), 2757, 250)


def test_unit_prices_with_four_decimals(tariff):
    """https://mizgas.jp/customer003: 1,200 + 214.5579 x 20 = 5,491, and tax of 549."""
    quote = in_month("2024-07", 20, tariffs=tariff("{ basic = 1200, unit = 214.5579 }", "included = false"))
    assert (quote.total, quote.tax) == (5491 + 549, 549)


def test_the_adjustment_cut_before_tax_and_again(tariff, tmp_path):
    """www.sennan-gas.com: 55.76 becomes 61.33. The formula that gives 55.7685 here is invented."""
    fuel = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.0765\n"
    fuel += 'before_tax_rounding = "down 0.01"\nadjustment_rounding = "down 0.01"'
    quote = in_month(
        "2024-07",
        1,
        tariffs=tariff(more=fuel),
        prices=write_prices(tmp_path / "p.csv", {(2024, 2): {"lng": 122_900}}),
    )
    assert [step.result for step in quote.steps if step.name.startswith("Adjustment")] == [
        Decimal("55.76"),
        Decimal("61.33"),
    ]


def test_a_discount_rounded_up_before_the_adjustment(tariff, tmp_path):
    """関電ガス: 5,405.79 - 163 - 279.00 = 4,963."""
    more = '[fuel]\npublished = true\n[discount]\npercent = 3\nrounding = "up 1"\nbefore_adjustment = true'
    folder = tariff("{ basic = 1262.33, unit = 133.66 }", more)
    assert in_month("2020-07", 31, tariffs=folder, prices=adjusted(tmp_path, "2020-07", -9)).total == 4963


def test_a_fixed_discount_for_direct_debit(tariff, check):
    """東京ガス, 2016: 54 yen off its model bill of 4,480."""
    folder = tariff(
        "{ basic = 1036.80, unit = 107.60 }",
        "[discount]\nfixed = 54\nfixed_needs_direct_debit = true",
        percent=8,
        effective="2016-01-01",
    )
    rows = [
        bill(customer_id="", tariff="test", usage=32, total=4426, direct_debit=flag)
        for flag in ("有", "無", "")
    ]
    assert [(row.status, row.expected_total) for row in check(*rows, tariffs=folder)] == [
        ("ok", 4426),
        ("undercharged", 4480),
        ("unverifiable", None),
    ]


@pytest.mark.parametrize(("month", "cap"), [("2022-09", 91_600), ("2022-10", 102_360), ("2022-12", 113_120)])
def test_a_cap_that_rises_month_by_month(tariff, tmp_path, month, cap):
    """The shape of 東京ガス's from 2022-10. The figures here are for the test."""
    fuel = """[fuel]
        weights = { lng = 1 }
        base_price = 57250
        coefficient = 0.081
        cap = 91600
        caps = [{ from = "2022-10", cap = 102360 }, { from = "2022-11", cap = 113120 }]"""
    prices = write_prices(tmp_path / "p.csv", {(2022, first): {"lng": 150_000} for first in (4, 5, 7)})
    quote = in_month(month, 1, tariffs=tariff(more=fuel), prices=prices)
    assert quote.unit_price == (200 + Decimal("0.0891") * ((cap - 57250) // 100)).quantize(
        Decimal("0.01"), "ROUND_DOWN"
    )


def test_three_fuels_with_butane(tariff, tmp_path):
    """Invented: 81,000 + 5,500 + 6,000 = 92,500, so 200 + 0.08 x 425 x 1.1."""
    fuel = "[fuel]\nweights = { lng = 0.9, propane = 0.05, butane = 0.05 }\n"
    fuel += "base_price = 50000\ncoefficient = 0.08"
    prices = write_prices(
        tmp_path / "p.csv", {(2024, 2): {"lng": 90_000, "propane": 110_000, "butane": 120_000}}
    )
    assert in_month("2024-07", 1, tariffs=tariff(more=fuel), prices=prices).unit_price == Decimal("237.40")


def test_block_rates(tariff, tmp_path):
    """LP gas, https://geyabuta.co.jp/price/standard: 8.2 m3 is 8,320."""
    rates = "{ up_to = 5, basic = 1900, unit = 600 }, { basic = 1900, unit = 405 }"
    folder = tariff(
        rates, 'included = false\n[fuel]\npublished = true\nunit_rounding = "none"', top="blocks = true"
    )
    assert (
        in_month("2024-07", "8.2", tariffs=folder, prices=adjusted(tmp_path, "2024-07", "166.870")).total
        == 8320
    )


def test_more_holidays(tariff):
    """北海道ガス closes on 29 and 30 December too."""
    end = date(2025, 12, 29) - timedelta(30)
    due = [
        reconcile.quote(
            "test", end - timedelta(29), end, 1, tariffs=tariff(more=more, effective=day)
        ).due_date
        for more, day in (("", "2020-01-01"), ('[payment]\nholidays = ["12-29", "12-30"]', "2021-01-01"))
    ]
    assert due == [date(2025, 12, 29), date(2026, 1, 5)]
