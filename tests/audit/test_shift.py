"""October's tables are known, and later bills are judged on them and one shift. The rates are invented."""

import random
from datetime import date
from decimal import Decimal

import pytest

import reconcile
from devtools import unpriced
from tests.carrying import TABLES, UTILITY, bill, checked, figure, files, notice, total
from tests.support import write_csv

GENERAL, BUSINESS, COOLING = TABLES
SUPPLIES = ((GENERAL, 12), (GENERAL, 45), (GENERAL, 130), (BUSINESS, 420), (BUSINESS, 800), (COOLING, 310))
LIKELY, FLAGGED, OPEN = "plausible", "review", "unverifiable"


def month_of(shift="2.31", month="2025-11", offs=(), supplies=SUPPLIES):
    offs = dict(offs)
    return [bill(*supply, shift, month, offs.get(at, 0)) for at, supply in enumerate(supplies)]


def verdicts(rows):
    return [LIKELY if row.status == OPEN and LIKELY in row.codes else row.status for row in rows]


def questions(cli, *more):
    printed = cli("check", "bills.csv", "--tariffs", "notice.csv", *more).out
    return " ".join(printed.split())


def test_a_few_bills_to_a_contract_are_plausible_and_ask_one_question(cli):
    rows = checked(month_of())
    assert verdicts(rows) == [LIKELY] * 6 and not rows.summary.clean
    assert {(row.basis, row.expected_total) for row in rows} == {("peers", None)}
    said = questions(cli)
    assert said.count("Did the unit prices") == 1 and "There are no prices" not in said
    assert f"of {UTILITY} for 2025-11 move by +2.31 yen per m3 from 2025-10?" in said


@pytest.mark.parametrize(("at", "off"), [(0, 1), (3, -500), (5, 1), (4, 30_000)])
def test_a_wrong_bill_is_flagged_and_does_not_spoil_the_shift(at, off):
    rows = list(checked(month_of(offs={at: off})))
    wrong = rows.pop(at)
    assert (wrong.status, wrong.estimated_total) == (FLAGGED, total(*SUPPLIES[at], "2.31"))
    assert verdicts(rows) == [LIKELY] * 5 and "move by +2.31" in wrong.message


def test_small_bills_leave_a_range():
    """10,860 for 45 m³ allows 2.30 and 2.31, and 3,629 for 12 m³ allows both."""
    rows = checked(month_of(supplies=SUPPLIES[:2]))
    assert verdicts(rows) == [LIKELY] * 2
    assert "between +2.30 and +2.31" in next(iter(rows)).message


def test_an_only_bill_cannot_vouch_for_itself_and_two_that_disagree_clear_neither():
    assert verdicts(checked(month_of(supplies=SUPPLIES[3:4]))) == [OPEN]
    assert verdicts(checked(month_of(supplies=SUPPLIES[3:5], offs={0: 900}))) == [OPEN] * 2
    twins = [bill(BUSINESS, 420, "9", customer_id=name) for name in "ab"]
    assert verdicts(checked(twins)) == [OPEN] * 2


def test_another_contracts_notice_vouches_for_an_only_bill():
    notices = [*notice(), *notice("2025-11", "2.31", [GENERAL])]
    assert verdicts(checked([bill(COOLING, 310, "2.31")], notices)) == [LIKELY]
    assert verdicts(checked([bill(COOLING, 310, "3.31")], notices)) == [FLAGGED]


@pytest.mark.parametrize(
    ("stale", "expected"),
    [(2, [LIKELY] * 4 + [FLAGGED] * 2), (3, [LIKELY] * 3 + [FLAGGED] * 3), (4, [OPEN] * 6)],
)
def test_last_months_prices_do_not_win_by_numbers(stale, expected):
    rows = checked(month_of()[: 6 - stale] + month_of("0")[6 - stale :])
    assert verdicts(rows) == expected
    assert all("fuel-month" in row.codes for row in rows if row.status == FLAGGED)


def test_two_camps_of_nearly_one_size_clear_neither():
    assert verdicts(checked(month_of()[:2] + month_of("5")[3:])) == [OPEN] * 5


def test_more_errors_clear_no_wrong_bill():
    chance = random.Random(1)
    for _ in range(2):
        offs = {}
        for at in chance.sample(range(6), 6):
            offs[at] = chance.choice((-1, 1)) * chance.randrange(40, 3000)
            found = verdicts(checked(month_of(offs=offs)))
            assert LIKELY not in [found[at] for at in offs]
            assert FLAGGED not in [verdict for at, verdict in enumerate(found) if at not in offs]


@pytest.mark.parametrize(
    ("supplies", "offs", "expected"),
    [
        (SUPPLIES, dict.fromkeys(range(6), 110), [OPEN] * 6),
        (SUPPLIES, {0: 55, 1: 110, 2: 220}, [OPEN] * 3 + [LIKELY] * 3),
        (SUPPLIES, {3: 550, 4: 550, 5: 330}, [LIKELY] * 3 + [OPEN] * 3),
        # The first two happen to share a shift.
        (((BUSINESS, 440), (BUSINESS, 441), (BUSINESS, 900)), dict.fromkeys(range(3), 110), [OPEN] * 3),
        (SUPPLIES, {3: 550, 4: 900}, [LIKELY] * 3 + [FLAGGED] * 2 + [LIKELY]),
    ],
)
def test_new_basic_charges_are_no_alarm(supplies, offs, expected):
    assert verdicts(checked(month_of(supplies=supplies, offs=offs))) == expected


def test_each_of_several_months_is_asked_its_own_change(cli):
    months = month_of() + month_of("1.26", "2025-12") + month_of("4.00", "2026-02")
    rows = checked([row | {"customer_id": at} for at, row in enumerate(months)])
    assert verdicts(rows) == [LIKELY] * 18
    _, december, february = (row.message for row in list(rows)[::6])
    assert "move by -1.05 yen per m3 from 2025-11" in december
    assert "move by +4.00 yen per m3 from 2025-10" in february and "from 2025-11 to 2026-02" in february


def test_a_month_proved_by_its_change_is_the_next_ones_known_month():
    rows = checked(month_of("1.26", "2025-12"), figures=[figure(change="2.31")])
    assert verdicts(rows) == [LIKELY] * 6 and "move by -1.05" in next(iter(rows)).message


def test_an_earlier_month_is_judged_on_later_tables():
    assert verdicts(checked(month_of("-3", "2025-09", {1: 700}))) == [LIKELY, FLAGGED, *[LIKELY] * 4]


def test_contracts_that_lack_only_the_months_adjustment_share_it(tariff):
    for name, basic in (("甲", 1000), ("乙", 3000)):
        rates = f"{{ basic = {basic}, unit = 200 }}"
        folder = tariff(rates, "[fuel]\npublished = true", id=f'"t{basic}"', name=f'"{name}"')
    totals = (("甲", 100, 22_231), ("乙", 200, 45_462), ("乙", 300, 67_000))
    bills = [bill(GENERAL, usage, utility="架空ガス", tariff=name, total=yen) for name, usage, yen in totals]
    rows = list(checked(bills, [], [figure("2025-10", utility="架空ガス", adjustment="10")], tariffs=folder))
    assert verdicts(rows) == [LIKELY, LIKELY, FLAGGED] and rows[2].estimated_total == 66_693
    assert "move by +2.31" in rows[0].message


MANY = [(GENERAL, usage) for usage in range(22, 80, 7)]


def test_ticking_one_month_takes_nothing_from_the_others():
    """September has too few bills to show a table, and November's has a new basic charge."""
    bills = [
        *month_of("-3", "2025-09", supplies=MANY[2:5]),
        *month_of("0", "2025-10", supplies=MANY),
        *month_of(offs=dict.fromkeys(range(9), 110), supplies=MANY),
    ]
    before, after = verdicts(checked(bills, [])), verdicts(checked(bills))
    assert before == [LIKELY] * 21 and after == [LIKELY] * 3 + ["ok"] * 9 + [LIKELY] * 9


def test_proved_bills_go_on_lending_their_tables():
    """October's bills are all 110 yen above its notice, and September's three show no table by themselves."""
    bills = [
        *month_of("-3", "2025-09", dict.fromkeys(range(3), 110), MANY[1:8:3]),
        *month_of("0", "2025-10", dict.fromkeys(range(9), 110), MANY),
    ]
    assert verdicts(checked(bills, []))[:3] == verdicts(checked(bills))[:3] == [LIKELY] * 3


def test_a_table_that_the_ticked_month_did_not_reach_stays_plausible_on_its_peers():
    """The second table was ticked as the last. Five bills show the one above it."""
    bills = month_of(supplies=[*MANY, *((GENERAL, usage) for usage in range(100, 300, 41))])
    ticked = [notice()[0], notice()[1] | {"up_to": ""}]
    assert verdicts(checked(bills, [])) == verdicts(checked(bills, ticked)) == [LIKELY] * 14


@pytest.mark.parametrize(("known", "more_basic"), [("2024-11", 0), ("2025-10", 110), ("2025-11", 0)])
def test_ticking_one_month_takes_nothing_from_the_analyses(known, more_basic):
    shifts = {"2024-11": "-7", "2025-10": "0", "2025-11": "2.31"}
    offs = {month: dict.fromkeys(range(9), more_basic if month != known else 0) for month in shifts}
    bills = [row for month in shifts for row in month_of(shifts[month], month, offs[month], MANY)]
    path, given = write_csv("bills.csv", bills), files(notice(known, shifts[known]))

    def changes(**options):
        lines = reconcile.trend(path, **options)
        return [(line.kind, line.volume, line.fuel, line.other) for line in lines]

    def accruals(**options):
        return [line.amount for line in reconcile.accrue(path, as_of="2025-11-25", **options)]

    assert changes(**given) == changes() and any(kind == "compared" for kind, *_ in changes())
    assert all(abs(a - b) <= 1 for a, b in zip(accruals(**given), accruals(), strict=True))


def test_unbilled_days_are_accrued_on_the_shifted_tables():
    lines = reconcile.accrue(write_csv("bills.csv", month_of()), as_of="2025-12-11", **files())
    assert (list(lines)[-1].amount, list(lines)[-1].basis) == (3300 + int(Decimal("123.39") * 310), "peers")


def test_a_notice_printed_with_tax_and_before_it_carries_on_either_basis():
    """The utility works before tax: 5,000 and 135.20, which has risen by 2.10."""
    rows = [
        {"事業者": UTILITY, "契約": BUSINESS, "検針月": "2025-10"}
        | {"基本料金": "5,500.00(5,000.00)", "単位料金": "148.72(135.20)"}
    ]
    usages = (37, 123, 419, 803, 1207)
    bills = [bill(BUSINESS, m3, total=(5000 + 13_730 * m3 // 100) * 11 // 10) for m3 in usages]
    assert any(row["total"] != total(BUSINESS, row["usage"], "2.31") for row in bills)
    judged = checked(bills, rows)
    assert verdicts(judged) == [LIKELY] * 5 and "move by +2.31" in next(iter(judged)).message
    assert verdicts(checked(bills, rows, [figure(change="2.31")])) == ["ok"] * 5


def test_an_estimated_month_after_a_ticked_one_keeps_its_estimate_and_is_asked_its_change():
    osaka, prices = unpriced.OSAKA, unpriced.true_prices(random.Random(1))
    moved = {month: unpriced.rates_in(osaka, (2026, month), prices)[1] for month in (6, 7, 10)}
    months = [
        [
            unpriced.row_of(m3, osaka, date(2026, month, 15), 30, m3, unpriced.total(osaka.tables, yen, m3))
            for m3 in (35, 150, 480)
        ]
        for month, yen in moved.items()
    ]
    rows = [row for month in months for row in month]
    before = checked(rows, [])
    june, july = moved[6], moved[7]
    notices = [
        {"utility": "大阪ガス", "tariff": "一般料金", "reading_month": "2026-06", "up_to": limit or ""}
        | {"basic": in_sen(basic), "unit_price": in_sen(unit + june)}
        for limit, basic, unit in osaka.tables
    ]
    after, size = list(checked(rows, notices)), len(months[0])
    assert verdicts(before) == [LIKELY] * len(rows)
    assert verdicts(after) == ["ok"] * size + [LIKELY] * 2 * size
    assert {row.basis for row in after[size:]} == {"estimate"}
    assert f"move by {in_sen(july - june):+}" in after[size].message and "Did the" not in after[-1].message


def in_sen(yen):
    return Decimal(int(100 * yen)).scaleb(-2)


def test_a_month_that_was_proved_by_its_change_closes_and_verifies(cli):
    assert cli("init", ".").status == 0
    write_csv("tariffs/notice.csv", notice())
    write_csv("prices/changes.csv", [figure(change="2.31")])
    assert cli("close", write_csv("11.csv", month_of())).status == 0
    assert "move by -1.05" in cli("check", write_csv("12.csv", month_of("1.26", "2025-12"))).out
    write_csv("prices/changes.csv", [figure(change="9.99")])
    assert cli("verify").status == 0


@pytest.mark.parametrize("month", ["2025-11", "2025-12"])
@pytest.mark.parametrize("stale", [2, 7])
def test_bills_at_unchanged_prices_do_not_outvote_one_that_has_moved(month, stale):
    bills = [bill(BUSINESS, 330 + 70 * at, "0", month) for at in range(stale)]
    assert verdicts(checked(bills)) == [LIKELY] * stale
    assert verdicts(checked([*bills, bill(BUSINESS, 329, "-1.5", month)])) == [OPEN] * (stale + 1)
