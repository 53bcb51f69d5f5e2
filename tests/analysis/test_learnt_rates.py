"""Trend and accrue with no tariff. The invented one is 1,000 + 200 a m³ up to 30 m³, then 1,600 + 180."""

from datetime import date

import reconcile
from devtools import unpriced
from tests.support import INVENTED, bill, period, sheet_text, write_csv

USAGES = range(4, 90, 3)


def total(usage, adjustment=0):
    return min(1000 + 200 * usage, 1600 + 180 * usage) + adjustment * usage


def export(year, more=0, adjustment=0):
    days = period(date(year, 5, 17), date(year, 6, 15))
    rows = [
        bill(**days, customer_id=str(n), tariff="未知", usage=n + more, total=total(n + more, adjustment))
        for n in USAGES
    ]
    return write_csv(f"{year}.csv", rows)


def test_the_trend_is_split_on_the_tables_of_both_years():
    found = reconcile.trend(export(2022, 2, 7), history=export(2021), output="t.xlsx")
    assert {int(x.customer_id): (x.volume, x.fuel, x.revision, x.other, x.basis) for x in found} == {
        n: (total(n + 2) - total(n), 7 * (n + 2), 0, 0, "peers") for n in USAGES
    }
    assert "learnt from the bills" in sheet_text("t.xlsx", "Trend")


def test_unbilled_days_are_priced_on_the_latest_tables():
    path = export(2022, adjustment=7)
    lines = {x.customer_id: x for x in reconcile.accrue(path, as_of="2022-06-30", output="a.xlsx")}
    assert (lines["10"].amount, lines["40"].amount) == (500 + 207 * 5, 800 + 187 * 20)
    assert {(x.basis, x.tariff) for x in lines.values()} == {("peers", "未知")}
    lines = {x.customer_id: x for x in reconcile.accrue(path, as_of="2022-07-03")}
    assert lines["40"].amount == 1600 * 18 // 30 + 187 * 24 and "2022-06" in lines["40"].message


def shops(utility, rates, adjustment, end):
    return [
        unpriced.row_of(n, utility, end, 30, n, unpriced.total(rates, adjustment, n)) for n in (40, 120, 300)
    ]


def test_known_tables_are_accrued_on_a_learnt_adjustment():
    rows = shops(unpriced.TOKYO, unpriced.TOKYO_REVISED, 23, date(2026, 12, 16))
    lines = list(reconcile.accrue(write_csv("b.csv", rows), as_of="2026-12-31"))
    assert (lines[-1].amount, lines[-1].basis) == (
        unpriced.total(unpriced.TOKYO_REVISED, 23, 150, 15),
        "peers",
    )


def test_a_learnt_adjustment_does_not_hide_the_subsidy():
    osaka = unpriced.OSAKA
    rows = shops(osaka, osaka.tables, 20, date(2025, 9, 15)) + shops(
        osaka, osaka.tables, 25, date(2026, 9, 15)
    )
    more = unpriced.SUBSIDY[2026, 9] - unpriced.SUBSIDY[2025, 9]
    line = list(reconcile.trend(write_csv("b.csv", rows)))[-1]
    assert (line.fuel, line.subsidy, line.other, line.basis) == (300 * (5 + more), -300 * more, 0, "peers")


def test_a_wrong_bill_is_split_at_the_price_that_its_peers_show():
    osaka = unpriced.OSAKA

    def month(adjustment, year):
        end = date(year, 9, 15)
        totals = {n: unpriced.total(osaka.tables, adjustment, n) for n in range(40, 200, 20)}
        totals[180] += 900 * (year == 2026)
        return [unpriced.row_of(n, osaka, end, 30, n, yen) for n, yen in totals.items()]

    found = reconcile.trend(write_csv("b.csv", month(20, 2025) + month(25, 2026)))
    assert [(x.fuel + x.subsidy, x.other) for x in found if x.usage == 180] == [(180 * 5, 900)]


def test_the_month_in_which_tax_rose_is_learnt_at_the_old_rate():
    years = [period(date(year, 9, 16), date(year, 10, 15)) for year in (2019, 2020)]
    rows = [
        bill(**days, customer_id=str(n), tariff="未知", usage=n, total=total(n))
        for days in years
        for n in USAGES
    ]
    assert {line.kind for line in reconcile.trend(write_csv("b.csv", rows))} == {"compared"}


def invented(year, name="未知", usages=USAGES, price=total):
    days = period(date(year, 5, 17), date(year, 6, 15))
    return [bill(**days, customer_id=str(n), tariff=name, usage=n, total=price(n)) for n in usages]


def accrued(rows, as_of):
    return {line.customer_id: line for line in reconcile.accrue(write_csv("b.csv", rows), as_of=as_of)}


def test_a_contract_is_one_however_its_name_is_spelt_and_whatever_it_holds():
    rows = invented(2021, "未知:A") + invented(2022, "未知：Ａ", price=lambda n: total(n, 7))
    lines = reconcile.trend(write_csv("b.csv", rows))
    assert {int(x.customer_id): (x.fuel, x.other) for x in lines} == {n: (7 * n, 0) for n in USAGES}


def test_tables_before_tax_are_accrued_with_it():
    def price(usage, basic=1000):
        return (basic + 20_337 * usage // 100) * 11 // 10

    lines = accrued(invented(2022, usages=range(4, 90), price=price), "2022-06-30")
    assert [lines[str(n)].amount for n in USAGES[::2]] == [price(n // 2, basic=500) for n in USAGES[::2]]


def test_a_usage_beyond_the_bills_takes_the_highest_table_and_a_bill_with_no_verdict_is_not_priced():
    earlier = invented(2021, usages=[*USAGES, 900], price=lambda n: total(n) if n < 900 else 150_000)
    later = [row | {"usage": row["usage"] + 60, "total": total(row["usage"] + 60)} for row in invented(2022)]
    lines = {x.customer_id: x for x in reconcile.trend(write_csv("b.csv", earlier + later))}
    assert (lines["88"].volume, lines["88"].other) == (180 * 60, 0)
    assert accrued(earlier, "2021-06-30")["900"].amount is None


def test_a_change_from_a_year_whose_tables_were_learnt_is_not_called_proved():
    earlier = [row | period("2015-12-13", "2016-01-12") for row in invented(2016)]
    now = write_csv("now.csv", [bill(customer_id="52")])
    lines = reconcile.trend(now, history=write_csv("then.csv", earlier), **INVENTED)
    assert [line.basis for line in lines if line.customer_id == "52"] == ["peers"]
