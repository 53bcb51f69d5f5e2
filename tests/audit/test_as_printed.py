"""Bills as utilities print them, and their invoice totals. Rates with no source are invented."""

from pathlib import Path

import pytest

import reconcile
from tests.support import DATA, outcomes, read_csv, sheet_text, tariff_text

GENERAL = tariff_text(
    '{ table = "A", up_to = 20, basic = 858, unit = 228.50 },'
    ' { table = "B", up_to = 80, basic = 1232, unit = 209.80 },'
    ' { table = "C", basic = 2112, unit = 198.80 }',
    "[payment]\ndays = 20\nlate_percent = 3",
)
HEAD = "お客さま番号,契約種別,前回検針日,今回検針日,使用量"
NOVEMBER = "架空契約,2026-10-10,2026-11-10"
NOTICE = "事業者,契約,検針月,料金表,使用量の上限,基本料金,調整単位料金"


def run(*lines, tariff=GENERAL, notice=(), prices=(), **options):
    Path("tariffs").mkdir(exist_ok=True)
    for name, text in (
        ("bills.csv", lines),
        ("tariffs/notice.csv", notice),
        ("prices.csv", prices),
        ("tariffs/t.toml", [tariff] * bool(tariff)),
    ):
        if text:
            Path(name).write_text("\n".join(text) + "\n", encoding="utf-8")
    return reconcile.check("bills.csv", tariffs="tariffs", prices="prices.csv" if prices else None, **options)


def statuses(result):
    return [row.status for row in result]


@pytest.mark.parametrize("published", read_csv(DATA / "published" / "bills.csv"))
def test_a_published_bill_from_an_export(published):
    month, included = published["reading_month"], str(published["prices_include_tax"] == "yes").lower()
    rate = f"{{ basic = {published['basic']}, unit = {published['unit_price']} }}"
    tariff = tariff_text(
        rate, f"included = {included}", percent=published["tax_percent"], effective="2000-01-01"
    )
    figures = ",".join(
        published[key] for key in ("usage", "basic", "unit_price", "published_total", "published_tax")
    )
    assert statuses(
        run(
            "契約種別,検針日,使用量,基本料金,単位料金,ガス料金,消費税",
            f"架空契約,{month}-10,{figures}",
            tariff=tariff,
        )
    ) == ["ok"]


def test_the_adjustment_on_its_own_line():
    """https://kepco.jp/gas/menu/nattoku_rezil"""
    fuel = "[fuel]\nweights = { lng = 0.9476, lpg = 0.0569 }\nbase_price = 64090\ncoefficient = 0.081"
    bill = (
        f"{HEAD},ガス料金,基本料金,従量料金単価,従量料金,原料費調整単価,原料費調整額",
        "1,架空契約,2024-06-10,2024-07-10,30,6100,1262.33,133.66,4009.80,27.62,828.60",
    )
    assert statuses(run(*bill, tariff=tariff_text("{ basic = 1262.33, unit = 133.66 }", fuel))) == ["ok"]
    assert statuses(run(*bill, notice=(NOTICE, "架空ガス,架空契約,2024-07,,,1262.33,161.28"))) == ["ok"]


@pytest.mark.parametrize(
    ("headers", "figures"),
    [
        ("ガス料金,基本料金,単位料金,消費税等相当額", "2757,1000,538.32,250"),
        ("ガス料金,基本料金,単位料金,消費税等相当額", "2757,1100,592.1520,250"),
        ("早収料金,消費税等相当額,請求金額", "2507,250,2757"),
        ("早収料金,消費税等相当額", "2507,250"),
        ("ガス料金,早収料金", "2757,2507"),
        ("ガス料金,早収料金", "2507,2757"),
        ("税抜金額,消費税", "2507,250"),
    ],
)
def test_prices_before_tax(headers, figures):
    """https://www.tomagas.co.jp/price2/price12/"""
    more = "included = false\n[fuel]\nweights = { propane = 1 }\nbase_price = 87530\ncoefficient = 0.215"
    (bill,) = run(
        f"{HEAD},{headers}",
        f"1,架空契約,2024-02-10,2024-03-10,2.8,{figures}",
        tariff=tariff_text("{ basic = 1000, unit = 525.64 }", more),
        prices=("from,to,propane", "2023-10,2023-12,93480"),
    )
    assert (bill.status, bill.billed_total) == ("ok", 2757)


def test_tax_added_to_a_price_that_holds_it_is_no_convention():
    rows = run(
        f"{HEAD},ガス料金,消費税,請求金額", f"1,{NOVEMBER},30,7526,752,8278", f"2,{NOVEMBER},12,3600,360,3960"
    )
    assert [(row.status, row.difference, row.codes[0]) for row in rows] == [
        ("overcharged", 752, "tax-added"),
        ("overcharged", 360, "tax-added"),
    ]


def test_a_notices_discount_that_the_bills_own_column_shows():
    """https://syunkasyuutou.muragon.com/entry/1158.html"""
    notice = (f"{NOTICE},口座振替割引", "架空ガス,架空契約,2023-02,B,,1171.50,174.91,55")
    bills = (
        f"{n},架空契約,2023-01-10,2023-02-10,24,{total},174.91,4197.84,{off}"
        for n, total, off in ((1, 5314, 55), (2, 5369, 0))
    )
    rows = run(f"{HEAD},ガス料金,単位料金,従量料金,口座振替割引", *bills, tariff="", notice=notice)
    assert [(row.status, row.basis) for row in rows] == [("ok", "notice")] * 2


def test_a_notice_with_a_discount_for_each_table():
    tables = ("A,15,800,300,0.5", "B,122,1300,265,1.5", "C,,2270,260,3")
    notice = (f"{NOTICE},割引率(%)", *(f"架空ガス,架空契約,2026-11,{table}" for table in tables))
    bills = (f"{usage},{NOVEMBER},{usage},{total}" for usage, total in ((10, 3781), (30, 9112), (200, 52642)))
    assert statuses(run(f"{HEAD},ガス料金", *bills, tariff="", notice=notice)) == ["ok"] * 3


def test_a_notice_with_day_and_night_charges_and_a_column_that_prices_nothing():
    notice = (
        f"{NOTICE},流量基本料金,昼間基本料金,夜間基本料金,調整係数",
        "架空ガス,架空契約,2026-11,,,24367,73.44,1397,10.19,5.19,2",
    )
    result = run(
        f"{HEAD},ガス料金,契約最大使用量,契約昼間使用量,契約夜間使用量",
        f"1,{NOVEMBER},5000,529520,64,4000,1500",
        tariff="",
        notice=notice,
    )
    assert statuses(result) == ["ok"] and any(
        "調整係数: This column has no effect" in n for n in result.summary.notices
    )


def test_a_notice_keeps_the_tariffs_rules():
    """1,000 + 500 x 10 + 310 x 21 is 12,510, rounded up to 12,600."""
    tariff = tariff_text(
        "{ up_to = 10, basic = 1000, unit = 500 }, { basic = 1000, unit = 300 }",
        '[rounding]\ntotal = "up 100"',
        "blocks = true",
    )
    notice = (NOTICE, "架空ガス,架空契約,2026-11,,10,1000,500", "架空ガス,架空契約,2026-11,,,1000,310")
    assert statuses(run(f"{HEAD},ガス料金", f"1,{NOVEMBER},31,12600", tariff=tariff, notice=notice)) == ["ok"]


def test_a_season_whose_rates_need_a_figure_that_the_right_one_does_not():
    """https://expydoc.com/doc/9547045"""
    rates = '{ season = "summer", basic = 11880, unit = 84.19, flow_basic = 335.88 },'
    rates += '{ season = "winter", basic = 637.2, unit = 105.98 }'
    tariff = tariff_text(
        rates,
        "[seasons]\nsummer = [4,5,6,7,8,9,10,11]\nwinter = [12,1,2,3]",
        percent=8,
        effective="2014-05-01",
    )
    bills = (f"{n},架空契約,2016-11-10,2016-12-10,32,{rest}" for n, rest in enumerate(("4028,", "21291,20")))
    right, wrong = run(f"{HEAD},ガス料金,契約最大使用量", *bills, tariff=tariff)
    assert (right.status, wrong.difference, wrong.codes) == ("ok", 17263, ("season",))


@pytest.mark.parametrize(
    ("total", "found"),
    [(7016, ("unverifiable", "no-prices")), (7017, ("review", "no-prices", "field:total"))],
)
def test_a_bills_own_arithmetic_follows_the_tariffs_roundings(total, found):
    """1,000.50 + 201.11 x 31 is 7,234, and 3% of it, 217.02, is rounded up."""
    tariff = tariff_text(
        "{ basic = 1000.50, unit = 200 }",
        '[fuel]\npublished = true\n[discount]\npercent = 3\nrounding = "up 1"',
    )
    assert outcomes(
        run(f"{HEAD},ガス料金,基本料金,単位料金", f"1,{NOVEMBER},31,{total},1000.50,201.11", tariff=tariff)
    ) == [found]


INVOICES = (
    "30,7526,330,0,0,7856",
    "12,3600,330,3300,0,7230",
    "45,10673,0,0,5120,15793",
    "8,2686,0,0,0,2686",
    "52,12141,330,2200,0,14671",
    "30,7526,330,3300,0,14456",
)


def test_an_invoice_that_does_not_add_up():
    items = "警報器リース料,器具割賦金,前月繰越"
    *right, wrong = run(
        f"{HEAD},ガス料金,{items},請求金額", *(f"{n},{NOVEMBER},{rest}" for n, rest in enumerate(INVOICES))
    )
    assert statuses(right) == ["ok"] * 5
    assert (wrong.status, wrong.codes) == (
        "review",
        ("field:invoice_total",),
    ) and "3,300 yen" in wrong.message


def test_an_item_left_out_of_the_only_invoice_that_has_it():
    rows = (f"{n},{NOVEMBER},30,7526,{lease},7526" for n, lease in enumerate((0, 0, 330)))
    assert statuses(run(f"{HEAD},ガス料金,リース料,請求金額", *rows)) == ["ok", "ok", "review"]


def test_one_invoice_for_several_bills():
    rows = (
        f"{n},{NOVEMBER},30,7526,{number},{asked}"
        for n, (number, asked) in enumerate(
            [("A", 15052), ("A", 15052), ("B", 15052), ("B", ""), ("C", 7526), ("D", 9000)]
        )
    )
    assert statuses(run(f"{HEAD},ガス料金,請求書番号,請求金額", *rows)) == [*["ok"] * 5, "review"]


@pytest.mark.parametrize(
    ("first", "asked", "expected"),
    [
        ("別の契約,2026-10-10,2026-11-10,30", 15052, ["skipped", "ok"]),
        ("別の契約,2026-10-10,2026-11-10,30", 15100, ["skipped", "review"]),
        (f"{NOVEMBER},?", 15052, ["invalid", "ok"]),
    ],
)
def test_a_bill_that_is_not_checked_is_still_on_its_invoice(first, asked, expected):
    shared = (f"1,{first},7526,A,{asked}", f"2,{NOVEMBER},30,7526,A,{asked}")
    others = (f"{n},{NOVEMBER},30,7526,{n},7526" for n in (3, 4))
    result = run(f"{HEAD},ガス料金,請求書番号,請求金額", *shared, *others, only=["test"])
    assert statuses(result) == [*expected, "ok", "ok"]
    assert ("15,052" in list(result)[1].message) == ("review" in expected)


@pytest.mark.parametrize(
    ("off", "asked"), [((100, 0), 14952), ((100, 100), 7426)], ids=["for both", "for each"]
)
def test_points_may_take_an_invoice_below_its_bills(off, asked):
    shared = (f"{n},{NOVEMBER},30,7526,A,{yen},{asked}" for n, yen in enumerate(off))
    others = (f"{n},{NOVEMBER},30,7526,{n},0,7526" for n in (3, 4, 5))
    assert statuses(run(f"{HEAD},ガス料金,請求書番号,ポイント利用,請求金額", *shared, *others)) == ["ok"] * 5


def test_a_total_that_holds_the_carried_surcharge():
    bills = (f"1,{NOVEMBER},30,0,7526,2026-12-05", "1,架空契約,2026-11-10,2026-12-10,30,225,7751,")
    assert statuses(run(f"{HEAD},前回遅収加算額,請求金額,入金日", *bills)) == ["ok", "ok"]


def test_a_total_that_holds_a_lease_with_a_column_of_its_own():
    bills = (
        f"{n},{NOVEMBER},30,{lease},{7526 + lease + 100 * (n == 3)}"
        for n, lease in enumerate((330, 0, 550, 330))
    )
    assert [row.difference for row in run(f"{HEAD},警報器リース料,請求金額", *bills)] == [0, 0, 0, 100]


def test_a_sub_meter_and_an_interruption():
    head = f"{HEAD},ガス料金,前回指針,今回指針,控除使用量,供給中止日数"
    bills = (
        "300,61752,1000,1500,200,",
        "500,61752,1000,1500,200,",
        "15,3968,0,15,,10",
        "500,101512,1000,1500,200,",
        "0,858,1000,1100,200,",
    )
    found = outcomes(run(head, *(f"{n},{NOVEMBER},{bill}" for n, bill in enumerate(bills))))
    assert found == [*[("ok",)] * 3, ("overcharged", "usage"), ("invalid",)]


def test_a_period_at_two_tax_rates_is_not_priced(check):
    bill = {
        "tariff": "test",
        "period_start": "2019-09-28",
        "period_end": "2019-11-30",
        "usage": 10,
        "total": 4000,
    }
    assert outcomes(check(bill, tariffs=DATA / "rules" / "old-tax-rate")) == [("unverifiable", "no-tariff")]


def test_a_month_with_no_dates(cli):
    bills = ("一号店,架空ガス,2026年10月,300,61752", "二号店,架空瓦斯株式会社,2026年11月,15,3639")
    whole, short = run("店舗名,ガス会社,請求月,使用量,請求額", *bills, output="r.xlsx")
    assert (whole.status, short.status, short.codes) == (
        "ok",
        "review",
        ("field:days",),
    ) and "12 days" in short.message
    assert "Proration was not checked on 2" in sheet_text("r.xlsx", "Summary")


def test_a_billing_month_that_follows_the_reading_month():
    notice = (NOTICE, *(f"架空ガス,架空契約,2026-{month:02},,,1000,{200 + month}" for month in range(6, 12)))
    bills = (
        f"1,架空契約,2026-{month:02},10,{1000 + 10 * (199 + month) + 50 * (month == 9)}"
        for month in range(7, 12)
    )
    result = run("お客さま番号,契約種別,請求月,使用量,ガス料金", *bills, tariff="", notice=notice)
    assert [row.billed_total - row.estimated_total for row in result] == [0, 0, 50, 0, 0]
    assert all("guess:month" in row.codes for row in result)


def test_the_amounts_suggest_one_of_a_utilitys_tariffs():
    notice = (NOTICE, "架空ガス,別の契約,2026-11,,,3000,150")
    bills = (
        f"{n},架空ガス,2026-11-10,{usage},{total}"
        for n, (usage, total) in enumerate([(30, 7526), (30, 7500), (30, 7000)])
    )
    rows = run("お客さま番号,ガス会社,検針日,使用量,ガス料金", *bills, notice=notice)
    assert [(row.status, row.tariff) for row in rows] == [
        ("unverifiable", "test"),
        ("unverifiable", "架空ガス/別の契約"),
        ("review", "架空ガス/別の契約"),
    ]


def test_a_users_tariff_needs_no_other_bills_to_bear_it_out():
    notice = (NOTICE, "別のガス,架空契約,2026-11,,,3000,150")
    bills = (f"{n},{NOVEMBER},30,{9000 + n if n else 7526}" for n in range(9))
    assert [row.tariff for row in run(f"{HEAD},ガス料金", *bills, notice=notice)] == ["test"] + [
        "架空契約"
    ] * 8


def test_the_default_tariff_is_not_for_another_utility():
    Path("t.toml").write_text(GENERAL, encoding="utf-8")
    Path("b.csv").write_text(
        "ガス会社,検針日,使用量,ガス料金\n架空ガス,2026-11-10,30,7526\n別のガス,2026-11-10,30,7000\n",
        encoding="utf-8",
    )
    assert statuses(reconcile.check("b.csv", tariffs="t.toml", tariff="架空契約")) == ["ok", "unverifiable"]


def test_a_difference_under_a_loose_header_leads_the_summary_as_likely():
    leases = (f"2,架空契約,2026-{month:02}-10,2026-{month + 1:02}-10,20,5758" for month in (7, 8, 9))
    result = run(f"{HEAD},請求額", f"1,{NOVEMBER},300,440070", *leases, output="r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert statuses(result) == ["review"] * 4 and result.summary.overcharged == 0
    assert "Likely over379308.0" in "".join(summary.splitlines()[:9]) and "4 of 4 bills" in summary
    assert sheet_text("r.xlsx", "Findings").count("Look into") == 2


def test_a_discount_that_no_source_dates_is_neither_applied_nor_held_against_the_bill():
    tariff = (
        GENERAL + '[[discounts]]\nname = "口座振替割引"\noption = "口座振替"\nyen = 55\nunconfirmed = true'
    )
    bills = (f"{total},{NOVEMBER},30,{total}" for total in (7526, 7471, 7470))
    assert statuses(run(f"{HEAD},ガス料金", *bills, tariff=tariff)) == ["ok", "review", "undercharged"]


@pytest.mark.parametrize(
    ("headers", "right", "wrong"),
    [
        ("内消費税,請求金額", None, "684,8210"),
        ("リース料,合計", "330,7856", "330,8856"),
        ("割賦金,割賦残高,ご請求額合計", "3300,33000,10826", "3300,33000,14126"),
        ("リース料(税抜),請求金額", "300,7856", "300,7826"),
        ("口座振替割引,請求金額", "55,7471", "55,7416"),
        ("前月繰越,請求金額", "-9000,0", "-9000,7526"),
    ],
)
def test_what_an_invoice_may_count(headers, right, wrong):
    plain = ",".join(["0"] * headers.count(",") + ["7526"])
    rows = [right, right, plain, plain, plain, wrong] if right else [wrong] * 3
    found = outcomes(
        run(f"{HEAD},ガス料金,{headers}", *(f"{n},{NOVEMBER},30,7526,{row}" for n, row in enumerate(rows)))
    )
    assert found == [("review", "field:invoice_total") if row == wrong else ("ok",) for row in rows]


def test_a_ledgers_months_are_one_table_and_its_unit_price_may_be_an_average():
    rows = (
        "一号店,架空ガス,使用量,30,30,30",
        ",,ガス料金,7526,7526,7526",
        ",,単価,250.9,250.9,250.9",
        ",,請求金額,7526,7526,8526",
    )
    assert statuses(run("店舗名,ガス会社,項目,2026年10月,2026年11月,2026年12月", *rows)) == [
        "ok",
        "ok",
        "review",
    ]


def test_an_option_or_a_quantity_that_may_be_misread_proves_nothing():
    tariff = GENERAL + '[[discounts]]\nname = "床暖割引"\noption = "床暖"\nyen = 100\n'
    tariff += '[[charges]]\nname = "a"\nprice = 1\nper = "契約昼間使用量"'
    bills = (f"1,{NOVEMBER},30,7536,床暖房,10", f"2,{NOVEMBER},30,9926,,2.400")
    assert (
        statuses(run(f"{HEAD},ガス料金,オプション,契約昼間使用量", *bills, tariff=tariff))
        == ["unverifiable"] * 2
    )


def ledger(*totals):
    months = ",".join(f"2026年{month}月" for month in range(7, 7 + len(totals)))
    usages, amounts = ",".join(["30"] * len(totals)), ",".join(map(str, totals))
    return run(f"店舗名,ガス会社,項目,{months}", f"一号店,架空ガス,使用量,{usages}", f",,請求額,{amounts}")


def test_a_ledgers_total_is_gas_alone_if_most_of_its_months_show_that():
    assert statuses(ledger(7526, 7526, 9999)) == ["ok", "ok", "overcharged"]
    assert statuses(ledger(7526, 9999)) == ["ok", "review"]
    *_, lease = ledger(7526, 7526, 7526, 9999, 9999)
    assert lease.status == "review" and "2 bills of this supply differ by the same" in lease.message


def test_an_exports_total_may_hold_another_item_in_any_one_month():
    rows = (
        f"1,架空契約,2026-{m:02}-10,2026-{m + 1:02}-10,30,{t}" for m, t in ((7, 7526), (8, 7526), (9, 9999))
    )
    assert statuses(run(f"{HEAD},請求額", *rows)) == ["ok", "ok", "review"]


def test_a_customers_bills_of_one_month_are_one_invoice_and_a_reversal_is_on_none():
    rows = ("1,A,,15052", "1,B,,15052", "2,C,,7526", "3,D,,7526", "5,F,,7526", "4,E,取消,100")
    lines = (f"{row},{NOVEMBER},30,7526" for row in rows)
    head = "お客さま番号,供給地点特定番号,伝票区分,請求金額,契約種別,前回検針日,今回検針日,使用量,ガス料金"
    assert outcomes(run(head, *lines)) == [*[("ok",)] * 5, ("review", "field:slip_kind")]


@pytest.mark.parametrize(
    ("headers", "cells", "differences"),
    [
        # The header says that the total holds the lease, however few bills agree.
        ("請求金額,警報器リース料", ["7856,330", "9000,330", "9100,330"], [0, 1144, 1244]),
        # Each total lacks just the tax, which is said to be within it.
        ("ガス料金,内消費税", ["6842,684"] * 3, [-684] * 3),
        # The indexes have had the sub-meter's 20 m3 taken off once already, and 10 m3 is 3,143.
        ("ガス料金,前回指針,今回指針,控除使用量", ["3143,0,50,20"], [-4383]),
        # Both readings are equally wrong.
        ("ガス料金,早収料金", ["8000,9000"] * 2, [474] * 2),
    ],
)
def test_a_table_is_read_as_it_stands_unless_its_figures_say_otherwise(headers, cells, differences):
    rows = (f"{n},{NOVEMBER},30,{own}" for n, own in enumerate(cells))
    assert [row.difference for row in run(f"{HEAD},{headers}", *rows)] == differences


@pytest.mark.parametrize(
    ("headers", "cells", "billed"),
    [
        ("早収料金,消費税", "7000,700", 7700),
        ("早収料金,消費税", "7700,700", 7700),
        ("ガス料金,消費税", "7000,700", 7000),
    ],
)
def test_with_no_tariff_only_an_early_price_is_taken_to_be_before_tax(headers, cells, billed):
    assert [row.billed_total for row in run(f"{HEAD},{headers}", f"1,{NOVEMBER},30,{cells}", tariff="")] == [
        billed
    ]


def test_a_reversal_gives_back_the_lease_in_its_total():
    rows = (f"{n},{NOVEMBER},30,330,7856,{kind}" for n, kind in ((1, ""), (2, ""), (3, ""), (3, "取消")))
    assert statuses(run(f"{HEAD},警報器リース料,請求金額,伝票区分", *rows)) == [
        "ok",
        "ok",
        "cancelled",
        "cancelled",
    ]


def test_a_payment_is_never_added_to_an_invoice():
    rows = (
        f"{n},{NOVEMBER},30,7526,{yen},{7526 + yen}" for n, yen in enumerate((0,) * 6 + (100, 200, 300, 400))
    )
    assert statuses(run(f"{HEAD},ガス料金,前受金,請求金額", *rows)) == ["ok"] * 6 + ["review"] * 4


@pytest.mark.parametrize(
    ("other", "figures"),
    [("3000,150", ("30,7526", "30,9000", "30,9100")), ("1526,200", ("30,7526", "30,7526", "10,9999"))],
    ids=["one bill in three", "as many on each"],
)
def test_a_supply_that_fits_no_tariff_well_takes_the_nearest(other, figures):
    notice = (NOTICE, *(f"架空ガス,別の契約,2026-{month},,,{other}" for month in (10, 11, 12)))
    bills = (f"1,架空ガス,2026-{month}-10,{own}" for month, own in enumerate(figures, 10))
    rows = run("お客さま番号,ガス会社,検針日,使用量,ガス料金", *bills, notice=notice)
    assert [(row.tariff, "guess:tariff" in row.codes) for row in rows] == [("test", True)] * 3
    assert statuses(rows)[::2] == ["unverifiable", "review"]
