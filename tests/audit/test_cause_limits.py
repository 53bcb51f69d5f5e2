"""Where each known mistake is named, and where it is not. The invented tariff is 1,000 yen and 200 a m³."""

import pytest

from tests.support import bill, period, write_csv

JUNE = bill(tariff="test", usage=10, period_kind="定例", **period("2021-05-11", "2021-06-09"))
JANUARY, FEBRUARY = period("2022-12-11", "2023-01-09"), period("2023-01-11", "2023-02-09")
PLAIN, DEAR = "{ basic = 1000, unit = 200 }", "{ basic = 3000, unit = 200 }"
FLOW = "{ basic = 1000, flow_basic = 800, unit = 200 }"
PUBLISHED, NATIONAL = "[fuel]\npublished = true\n", "[subsidy]\nnational = true\n"
BY_DAYS = '[changeover]\nrule = "by-days"\n'
NO_OPTION = {"オプション": "なし"}


def discount(name, *keys):
    return "\n".join(["[[discounts]]", f'name = "{name}割引"', *keys, ""])


def charge(*keys):
    return "\n".join(["[[charges]]", 'name = "点検料金"', *keys, ""])


def three_tables(more):
    rows = ((", up_to = 10", 1000, 200), (", up_to = 20", 1200, 180), ("", 1400, 170))
    return ", ".join(f"{{ basic = {basic}, unit = {unit + more}{limit} }}" for limit, basic, unit in rows)


def adjustments(by_month):
    rows = [{"tariff": "test", "reading_month": month, "adjustment": yen} for month, yen in by_month.items()]
    return write_csv("prices.csv", rows)


@pytest.fixture
def judged(check, tariff):
    """Check a bill for each of the changes to June's, under these editions."""

    def judge(editions, *changes, prices=None):
        (folder,) = {tariff(**edition) for edition in editions}
        rows = (JUNE | {"customer_id": number} | change for number, change in enumerate(changes))
        return list(check(*rows, tariffs=folder, prices=prices))

    return judge


SEASONS = "[seasons]\nwinter = [12, 1, 2, 3]\nother = [4, 5, 6, 7, 8, 9, 10, 11]\n"
IN_WINTER = discount("床暖", "yen = 100", 'seasons = ["winter"]')
OF_THE_REST = discount("エコ", "percent = 10", 'on = "remainder"')
TWO_SHARES = {
    "rates": "{ basic = 1001, unit = 200 }",
    "more": discount("床暖", "percent = 3") + discount("エコ", "percent = 5"),
}
FEE = charge("price = 55", 'kind = "fee"')
MONTHLY = {"top": "monthly = true"}
DEARER = {"rates": "{ basic = 1000, unit = 207 }"}
TWELVE_DAYS = period("2021-05-29", "2021-06-09", usage=12)


def dearer_from(day):
    return [{"rates": DEAR}, {"rates": "{ basic = 3000, unit = 210 }", "more": BY_DAYS, "effective": day}]


# Each has the editions, the bill, and all its codes.
CASES = {
    "a fixed part for direct debit, undue": (
        [{"more": "[discount]\nfixed = 55\nfixed_needs_direct_debit = true"}],
        {"口座振替": "なし", "total": 2945},
        "discount-undue",
    ),
    # (3,000 - 100) x 0.9, and 3,000 x 0.9 - 100.
    "an undue discount before another": (
        [{"more": SEASONS + IN_WINTER + OF_THE_REST}], {"total": 2610}, "discount-undue;season"
    ),
    "an undue discount after another": (
        [{"more": SEASONS + OF_THE_REST + IN_WINTER}], {"total": 2600}, "discount-undue;season"
    ),
    "a waiver left out, and a discount kept": (
        [{"top": "free_without_usage = true", "more": "[discount]\npercent = 10\nat_zero_usage = true"}],
        {"usage": 0, "total": 900},
        "waiver-missing",
    ),
    "an undue charge on the usage": (
        [{"more": charge("price = 5", 'per = "使用量"', 'option = "点検"')}],
        NO_OPTION | {"total": 3050},
        "charge-undue",
    ),
    "a charge on the contract maximum in place of the usage": (
        [{"rates": FLOW, "more": charge("price = 5", 'per = "使用量"')}],
        {"contract_max": 2, "total": 4610},
        "charge-quantity",
    ),
    "a total beyond any contract maximum": (
        [{"rates": FLOW}], {"contract_max": 2, "total": 99_999_999}, "unexplained"
    ),
    "blocks have no wrong table": (
        [{"rates": f"{{ up_to = 5, basic = 1000, unit = 500 }}, {PLAIN}", "top": "blocks = true"}],
        {"total": 3000},
        "unexplained",
    ),
    # Ten old days on the first table, 333.33 + 200 x 10, and twenty new on the third, 933.33 + 180 x 20.
    "a far table on the old side alone": (
        [{"rates": three_tables(0)}, {"rates": three_tables(10), "more": BY_DAYS, "effective": "2021-05-21"}],
        {"usage": 30, "total": 6866},
        "table",
    ),
    # 1,000 + 200 x 10 + 210 x 20.
    "a wrong table where the old side has fewer": (
        [{}, {"rates": three_tables(10), "more": BY_DAYS, "effective": "2021-05-21"}],
        {"usage": 30, "total": 7200},
        "table",
    ),
    "last month's edition is last month's prices": (
        [MONTHLY | {"effective": "2021-05-01"}, MONTHLY | DEARER | {"effective": "2021-06-01"}],
        {"total": 3000},
        "fuel-month",
    ),
    "but not that of two months ago": (
        [MONTHLY | {"effective": "2021-04-01"}, MONTHLY | DEARER | {"effective": "2021-06-01"}],
        {"total": 3000},
        "unexplained",
    ),
    "a standing edition before a monthly one": (
        [{}, MONTHLY | DEARER | {"effective": "2021-06-01"}], {"total": 3000}, "edition"
    ),
    "a monthly edition before a standing one": (
        [MONTHLY | {"effective": "2021-04-01"}, DEARER | {"effective": "2021-05-01"}],
        {"total": 3000},
        "edition",
    ),
    "an edition whose tables do not reach the usage": (
        [{"top": "known_up_to = 5"}, DEARER | {"effective": "2021-05-01"}], {"total": 3000}, "unexplained"
    ),
    "an edition that needs a figure which the bill lacks": (
        [{"rates": FLOW}, DEARER | {"effective": "2021-05-01"}], {"total": 3000}, "unexplained"
    ),
    "24 days prorated as 25": (
        [{"rates": DEAR}], period("2021-05-17", "2021-06-09", total=4500), "proration-days"
    ),
    "25 days prorated as 24": (
        [{"rates": DEAR}], period("2021-05-16", "2021-06-09", total=4400), "proration-days"
    ),
    "30 days are not prorated as 31": ([{"rates": DEAR}], {"total": 5100}, "unexplained"),
    "one day is not prorated as none": (
        [{"rates": DEAR}], period("2021-06-09", "2021-06-09", total=5000), "proration-missing"
    ),
    # Four old days for three: 3,000 x 13/30 + 200 x 4 + 210 x 8.
    "a day too many on one side of a split": (
        dearer_from("2021-06-01"), TWELVE_DAYS | {"total": 3780}, "proration-days"
    ),
    # A side of one day cannot lose it: 3,000 x 11/30, and all 12 m³ at the other side's price.
    "no old day at all": (dearer_from("2021-05-30"), TWELVE_DAYS | {"total": 3620}, "unexplained"),
    "no new day at all": (dearer_from("2021-06-09"), TWELVE_DAYS | {"total": 3500}, "unexplained"),
    # 3,001 less 90.03 and 150.05.
    "every discount rounded up": ([TWO_SHARES], {"total": 2759}, "rounding"),
    "a subsidy that the tariff never had": ([{}], FEBRUARY | {"usage": 11, "total": 3530}, "unexplained"),
    "one cubic metre billed as none": ([{}], {"usage": 1, "total": 1000}, "usage"),
    "no usage is never billed as less": ([{}], {"usage": 0, "total": 800}, "unexplained"),
    "tax on prices before tax is due": ([{"more": "included = false"}], {"total": 3630}, "unexplained"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_the_codes_of_a_wrong_total(judged, case):
    editions, cells, codes = CASES[case]
    (found,) = judged(editions, cells)
    assert ";".join(found.codes) == codes


@pytest.mark.parametrize(
    ("edition", "total", "said"),
    [
        ({"more": discount("床暖", "yen = 100") + FEE}, 3055, "without 床暖割引, which"),
        (
            {"more": discount("床暖", "yen = 100") + discount("エコ", "yen = 70") + FEE},
            3055,
            "without 床暖割引, エコ割引, which",
        ),
        (TWO_SHARES, 2760, "床暖割引 with the yen"),
        ({"rates": three_tables(0)}, 3100, "table 3,"),
    ],
)
def test_a_mistake_is_named_once_with_its_line_or_table(judged, edition, total, said):
    (found,) = judged([edition], {"total": total})
    assert said in found.message and found.message.count("It matches") == 1


@pytest.mark.parametrize(("basic", "codes"), [(1100, ("edition",)), (1000, ("unexplained",))])
def test_only_a_notice_with_other_basic_charges_is_another_edition(one, tariff, basic, codes):
    folder = tariff(PLAIN)
    notice = {"事業者": "架空ガス", "契約": "架空契約", "検針月": "2021-06"}
    write_csv(folder / "notice.csv", [notice | {"基本料金": basic, "調整単位料金": 207}])
    assert one(JUNE | {"total": 3000}, tariffs=folder).codes == codes


def test_the_old_side_alone_may_have_another_months_prices(judged):
    rules = BY_DAYS + 'old_prices_month = "period-end"'
    editions = [{"more": PUBLISHED}, {"more": PUBLISHED + rules, "effective": "2021-05-21"}]
    prices = adjustments({"2021-05": 3, "2021-06": 10})
    # 1,000 + 203 x 10 + 210 x 20.
    assert judged(editions, {"usage": 30, "total": 7230}, prices=prices)[0].codes == ("fuel-month",)


def test_the_right_import_prices_are_named_by_their_months(one):
    row = bill(tariff="小型空調契約2種", usage=100, total=22_953, **period("2023-01-11", "2023-02-10"))
    message = one(row, prices=None).message.partition("the prices should be those of")[2]
    assert "2022-09" in message and "2022-11" in message


def test_the_adjustment_may_be_left_out_and_the_subsidy_kept(judged):
    prices = adjustments({"2023-02": 7})
    (found,) = judged([{"more": PUBLISHED + NATIONAL}], FEBRUARY | {"total": 2700}, prices=prices)
    assert found.codes == ("fuel-missing",)


@pytest.mark.parametrize(("others", "first"), [([], "charge-undue"), ([{"volumetric": 2200}], "usage")])
def test_a_bill_whose_columns_decide_between_two_causes_decides_for_the_others_too(judged, others, first):
    editions = [{"more": charge("price = 200", 'kind = "fee"', 'option = "点検"')}]
    rows = judged(editions, *(NO_OPTION | {"total": 3200} | cells for cells in [{}, *others]))
    assert {row.codes[0] for row in rows} == {first} and {"charge-undue", "usage"} == set(rows[0].codes)


UNATTESTED = {"top": 'attested_to = "2020-01"'}


def month_at(unit, dates, usages=(10, 25, 40)):
    return [dates | {"usage": usage, "total": 1000 + unit * usage} for usage in usages]


def shared(rows):
    """Return the code that each bill is said to share with most of the month's."""
    return [row.codes[1] if "most of the month's bills to the yen" in row.message else "" for row in rows]


@pytest.mark.parametrize("more", [NATIONAL, ""])
def test_next_months_subsidy_is_a_common_mistake_only_where_the_tariff_would_get_it(judged, more):
    december = month_at(200, period("2022-11-11", "2022-12-10"))
    rows = judged([UNATTESTED | {"more": more}], *month_at(170, JANUARY), *december)
    assert shared(rows[:3]) == ["subsidy-undue" if more else ""] * 3


def test_of_two_common_mistakes_the_one_that_keeps_the_prices_is_named(judged):
    editions, prices = [UNATTESTED | {"more": PUBLISHED + NATIONAL}], adjustments({"2023-02": -30})
    assert shared(judged(editions, *month_at(170, FEBRUARY), prices=prices)) == ["subsidy-missing"] * 3


@pytest.mark.parametrize(("others", "codes"), [(2, ["subsidy-missing"] * 3 + [""] * 2), (3, [""] * 6)])
def test_a_common_mistake_needs_a_majority_and_is_said_only_of_its_own_bills(judged, others, codes):
    strays = [FEBRUARY | {"usage": 50 + at, "total": 7777 + 999 * at} for at in range(others)]
    assert shared(judged([UNATTESTED | {"more": NATIONAL}], *month_at(200, FEBRUARY), *strays)) == codes
