"""Stacked discounts and charges: right bills pass however they are itemised, and causes name their line."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor
from random import Random

import pytest

import reconcile
from devtools.stacked import ADJUSTMENT, PRICES, SUBSIDY, TARIFF, customer, lines
from tests.support import DATA, outcomes, sheet_text, write_csv


def sen(amount):
    return Decimal(floor(amount * 100)) / 100


def row(number, usage, days, options, total):
    end = date(2024, 2, 10)
    return {
        "お客さま番号": number,
        "契約種別": "架空プラン",
        "検針区分": "定例",
        "使用期間開始日": end - timedelta(days - 1),
        "使用期間終了日": end,
        "使用量": usage,
        "オプション": "、".join(sorted(options)),
        "ガス料金": total,
    }


def without(columns, *headers):
    return {header: cell for header, cell in columns.items() if header not in headers}


@pytest.fixture
def stacked(check, tmp_path):
    (tmp_path / "stacked.toml").write_text(TARIFF, encoding="utf-8")
    prices = write_csv(tmp_path / "prices.csv", [PRICES])
    return lambda *rows, **options: check(*rows, tariffs="stacked.toml", prices=prices, **options)


def net(right):
    return right.base_unit + ADJUSTMENT - SUBSIDY


PRINTINGS = {
    "all in the unit price": lambda r, usage: {
        "料金表": f"{r.table}料金",
        "基本料金": sen(r.basic),
        "単位料金": sen(net(r)),
        "従量料金": floor(net(r) * usage),
        "割引額": r.bath + r.eco + r.debit,
        "内消費税": r.total // 11,
    },
    "adjustment and subsidy apart": lambda r, usage: {
        "単位料金": sen(r.base_unit),
        "従量料金": sen(r.base_unit * usage),
        "原料費調整単価": sen(ADJUSTMENT),
        "原料費調整額": sen(ADJUSTMENT * usage),
        "政府支援額": -SUBSIDY * usage,
    },
    "amounts that are per m3": lambda r, usage: {
        "単位料金": sen(r.base_unit),
        "原料費調整額": sen(ADJUSTMENT),
        "支援額": SUBSIDY,
    },
    "the subsidy inside the adjustment": lambda r, usage: {
        "単位料金": sen(r.base_unit),
        "原料費調整単価": sen(ADJUSTMENT - SUBSIDY),
    },
    "a column for each line": lambda r, usage: {
        "浴室乾燥割引": -r.bath,
        "エコ割引額": r.eco or "",
        "口座振替割引": r.debit,
        "請求書発行手数料": r.fee,
    },
    "discounts under other names": lambda r, usage: {"オプション割引": r.bath + r.eco, "セット割": r.debit},
    "the subsidy as a discount": lambda r, usage: {"割引額": r.bath + r.eco + r.debit + SUBSIDY * usage},
    "a price before the subsidy, which is a discount": lambda r, usage: {
        "単位料金": sen(r.base_unit + ADJUSTMENT),
        "割引額": r.bath + r.eco + r.debit + SUBSIDY * usage,
    },
    "prices without tax": lambda r, usage: {
        "基本料金": sen(r.basic / Fraction("1.1")),
        "単位料金": sen(net(r) / Fraction("1.1")),
        "税抜金額": r.total - r.total // 11,
        "消費税": r.total // 11,
    },
    "the fee outside the gas charge": lambda r, usage: {
        "ガス料金": r.total - r.fee,
        "請求書発行手数料": r.fee,
        "警報器リース料": 330 * (usage % 2),
        "請求金額": r.total + 330 * (usage % 2),
    },
    "the early price beside it": lambda r, usage: {"早収料金": r.total - r.total // 11},
}


def printed(line_columns, count):
    random = Random(line_columns)
    for number in range(count):
        usage, days, options = customer(random)
        right = lines(usage, days, options)
        yield row(number, usage, days, options, right.total) | PRINTINGS[line_columns](right, usage)


@pytest.mark.parametrize("line_columns", PRINTINGS)
def test_right_bills_raise_nothing_however_they_are_itemised(stacked, line_columns):
    assert [bill.message for bill in stacked(*printed(line_columns, 800)) if bill.status != "ok"][:3] == []


@pytest.mark.parametrize(
    ("line_columns", "header", "code"),
    [
        ("adjustment and subsidy apart", "単位料金", "field:unit_price"),
        ("adjustment and subsidy apart", "原料費調整単価", "field:adjustment"),
        ("adjustment and subsidy apart", "原料費調整額", "field:adjustment_amount"),
        ("adjustment and subsidy apart", "政府支援額", "field:subsidy_amount"),
        ("amounts that are per m3", "原料費調整額", "field:adjustment"),
        ("a column for each line", "浴室乾燥割引", "field:discount"),
        ("a column for each line", "請求書発行手数料", "field:charge"),
        ("discounts under other names", "オプション割引", "field:discount"),
        ("a price before the subsidy, which is a discount", "単位料金", "field:unit_price"),
        ("prices without tax", "税抜金額", "field:total_before_tax"),
        ("the fee outside the gas charge", "請求金額", "field:invoice_total"),
        ("the early price beside it", "早収料金", "field:early_price"),
    ],
)
def test_one_wrong_line_is_found(stacked, line_columns, header, code):
    rows = list(printed(line_columns, 40))
    rows[7][header] += 7
    found = outcomes(stacked(*rows))
    assert found.pop(7) == ("review", code) and set(found) == {("ok",)}


def test_a_base_price_is_wrong_where_no_adjustment_is_shown(stacked):
    bill = row(1, 30, 30, set(), lines(30, 30, set()).total) | {"単位料金": "209.80"}
    assert outcomes(stacked(bill)) == [("review", "field:unit_price")]


def test_a_discount_that_is_shown_but_never_taken_off_is_no_convention(stacked):
    rows = [
        row(usage, usage, 30, {"エコ"}, lines(usage, 30, set()).total)
        | {"割引額": lines(usage, 30, {"エコ"}).eco}
        for usage in range(10, 20)
    ]
    assert set(outcomes(stacked(*rows))) == {("overcharged", "discount-missing")}


HELD = {"浴室乾燥", "エコ", "保安"}


@pytest.mark.parametrize(
    ("usage", "billed_on", "mistake", "code", "name"),
    [
        (61, HELD - {"エコ"}, "", "discount-missing", "エコ割引"),
        (61, {"保安"}, "", "discount-missing", "浴室乾燥割引, エコ割引"),
        (61, HELD | {"口座振替"}, "", "discount-undue", "口座振替割引"),
        (61, HELD - {"保安"}, "", "charge-missing", "保安料金"),
        (61, HELD | {"紙請求"}, "", "charge-undue", "請求書発行手数料"),
        (300, HELD, "discount-cap", "discount-cap", "浴室乾燥割引"),
        (61, HELD, "discount-base", "discount-base", "エコ割引"),
        (61, HELD, "charge-base", "charge-base", "保安料金"),
        (63, HELD, "rounding", "rounding", "エコ割引"),
    ],
)
def test_a_cause_names_its_line(stacked, usage, billed_on, mistake, code, name):
    billed, right = lines(usage, 30, billed_on, mistake).total, lines(usage, 30, HELD).total
    for lang in ("ja", "en"):
        (found,) = stacked(row(1, usage, 30, HELD, billed), lang=lang)
    assert found.difference == billed - right and code in found.codes and name in found.message


@pytest.mark.parametrize(
    ("rules", "figures", "code"),
    [
        # The day charge on the peak season's 1,000: 1,000 + 10,190 + 1,500 + 2,000 is 14,690, less 1,469.
        (
            "charges",
            {
                "契約昼間使用量": 401,
                "契約最大需要期使用量": 1000,
                "total": 13221,
                "period_start": "2021-01-11",
                "period_end": "2021-02-09",
            },
            "charge-quantity",
        ),
        ("free-without-usage", {"usage": 0, "total": 1000}, "waiver-missing"),
        ("interruption", {"usage": 15, "interrupted_days": 7, "total": 3950}, "proration-missing"),
    ],
)
def test_causes_of_the_other_rules(one, rules, figures, code):
    bill = {"tariff": "test", "period_start": "2021-05-11", "period_end": "2021-06-09", "usage": 10}
    assert code in one(bill | figures, tariffs=DATA / "rules" / f"{rules}.toml").codes


def test_another_contract_maximum(one, tariff):
    bill = {"tariff": "test", "period_start": "2021-05-11", "period_end": "2021-06-09", "usage": 10}
    folder = tariff("{ basic = 1000, flow_basic = 871.5, unit = 200 }")
    found = one(bill | {"contract_max": 20, "total": 1000 + 26145 + 2000}, tariffs=folder)
    assert found.codes == ("contract-max",) and "maximum of 30" in found.message


def test_without_the_options_a_total_is_plausible_or_flagged_but_never_ok(stacked):
    right = without(row(1, 61, 30, HELD, lines(61, 30, HELD).total), "オプション")
    fits, misfit = stacked(right, right | {"お客さま番号": 2, "ガス料金": 30_000})
    assert (fits.status, fits.codes, fits.basis) == (
        "unverifiable",
        ("no-contract-data", "plausible"),
        "estimate",
    )
    assert (fits.expected_total, fits.estimated_total) == (None, right["ガス料金"])
    assert (misfit.status, misfit.difference) == ("review", None) and "price-outlier" in misfit.codes
    assert misfit.estimated_total == lines(61, 30, {"保安", "紙請求"}).total


def test_the_contract_list_gives_options_and_quantities(stacked, one, tmp_path):
    bill = row(1, 61, 30, HELD, lines(61, 30, HELD | {"口座振替"}).total)
    listed = {
        "お客さま番号": 1,
        "契約種別": "架空プラン",
        "割引種別": "浴室乾燥+エコ割引;保安",
        "支払方法": "口座振替",
    }
    contracts = write_csv(tmp_path / "contracts.csv", [listed])
    assert outcomes(stacked(without(bill, "オプション"), contracts=contracts)) == [("ok",)]
    write_csv(contracts, [{"customer_id": 1, "tariff": "test", "契約昼間使用量(m3)": 401}])
    bill = {
        "customer_id": 1,
        "period_start": "2021-05-11",
        "period_end": "2021-06-09",
        "usage": 10,
        "total": 6378,
    }
    assert one(bill, tariffs=DATA / "rules" / "charges.toml", contracts=contracts).status == "ok"


def test_an_option_that_the_tariff_lacks_is_pointed_out(stacked):
    result = stacked(row(1, 30, 30, {"ゆかだん"}, lines(30, 30, set()).total))
    assert any("had no effect: ゆかだん" in notice for notice in result.summary.notices)


def test_a_quote_takes_options_and_quantities(cli):
    quoted = reconcile.quote(
        "test",
        "2021-05-11",
        "2021-06-09",
        31,
        options=["床暖", "エコ"],
        tariffs=DATA / "rules" / "stacked-discounts.toml",
    )
    assert (
        quoted.total == 6788
        and {"床暖割引": 237, "エコ割引": 175}.items() <= {s.name: s.result for s in quoted.steps}.items()
    )
    dates = ("--from", "2021-05-11", "--to", "2021-06-09", "--usage", 10)
    ran = cli(
        "quote",
        "test",
        *dates,
        "--quantity",
        "契約昼間使用量=401",
        "--tariffs",
        DATA / "rules" / "charges.toml",
    )
    assert "6,378" in ran.out


def test_what_was_decided_is_on_the_first_sheet(stacked):
    stacked(*printed("amounts that are per m3", 20), output="r.xlsx")
    assert "'原料費調整額' was read as the adjustment per m3" in sheet_text("r.xlsx", "Summary")


def test_columns_under_their_own_headers_are_not_listed_as_unused(stacked):
    stacked(*printed("the fee outside the gas charge", 20), output="r.xlsx")
    read = sheet_text("r.xlsx", "Columns read")
    assert "請求書発行手数料 a discount or a charge" in read and "警報器リース料 an item of" in read
