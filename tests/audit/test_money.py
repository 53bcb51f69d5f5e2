"""Slips, settlements and estimates. 30 m3 is 7,526 yen, 40 m3 is 9,624, 13 m3 is 3,828 and 12 m3 is 3,600."""

from collections import Counter
from operator import itemgetter
from pathlib import Path
from random import Random

import pytest

from reconcile.jobs.exports import audit_exports
from reconcile.jobs.loading import load
from reconcile.jobs.requests import Caller, sources_of
from tests.months import day, row, slip
from tests.support import outcomes, sheet_rows, write_csv

CORRECTED, MOVED = ("ok", "corrected"), ("review", "wrong-settlement")


def differences(result):
    return [(found.status, found.difference) for found in result]


@pytest.fixture
def items(trial):
    def audit(*rows, earlier=()):
        history = [write_csv(Path(f"{at}.csv"), part) for at, part in enumerate(earlier)]
        loaded = load([write_csv(Path("now.csv"), rows)], sources_of(tariffs="trial.toml", history=history))
        found = audit_exports(loaded, Caller("en")).audit.items
        return [(item.kind, item.amount, item.state, item.means, item.earlier) for item in found]

    return audit


def test_a_slip_settles_its_bill_and_nothing_is_owed(trial):
    files = [
        write_csv(Path("11.csv"), [row(11, over=500)]),
        write_csv(Path("12.csv"), [slip(11, -500), row(12)]),
    ]
    result = trial(exports=files, output="r.xlsx")
    assert outcomes(result) == [CORRECTED, CORRECTED, ("ok",)]
    summary = result.summary
    assert (summary.billed, summary.overcharged, summary.undercharged, summary.clean) == (15_052, 0, 0, True)
    assert outcomes(trial(exports=files[1:], history=files[0])) == [CORRECTED, ("ok",)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([slip(11, 200, 使用量=""), row(11, over=-200)], [CORRECTED] * 2),
        ([row(11, over=500), slip(11, -300), slip(11, -200, 契約種別="")], [CORRECTED] * 3),
        ([row(11, over=500, 基本料金=1732), slip(11, -500)], [CORRECTED] * 2),
        (
            [row(11, over=500, 前回指針=0, 今回指針=30), slip(11, -500, 前回指針=0, 今回指針=30)],
            [CORRECTED] * 2,
        ),
        ([row(11), row(11), slip(11, -7526)], [("ok",), CORRECTED, CORRECTED]),
        # Dated as the month in which it is made.
        ([row(11, over=500), row(12), slip(12, -500)], [CORRECTED, ("ok",), CORRECTED]),
        ([row(11, 入金日=day(12, 5), 遅収加算額=300), slip(11, -75)], [CORRECTED] * 2),
        (
            [row(9, over=500), row(10, 精算額=-300), row(11, 精算額=-100), row(12, 精算額=-100)],
            [CORRECTED] * 4,
        ),
        ([row(11), slip(11, 100), slip(11, -100)], [("ok",), CORRECTED, CORRECTED]),
        ([slip(11, -500), row(12)], [("review", "field:slip_kind"), ("ok",)]),
        ([slip(11, 500)], [("review", "field:slip_kind")]),
        ([row(11, over=500), slip(11, -500), row(11, 伝票区分="取消")], [("cancelled",)] * 3),
        ([row(11), slip(11, 300), slip(11, 300, 伝票区分="取消")], [("ok",), ("cancelled",), ("cancelled",)]),
        (
            [
                row(11, over=9),
                row(11, over=9, 伝票区分="取消"),
                row(11, over=5, 伝票区分="再請求"),
                slip(11, -5),
            ],
            [("cancelled",), ("cancelled",), CORRECTED, CORRECTED],
        ),
    ],
)
def test_slips(trial, rows, expected):
    result = trial(*rows)
    assert outcomes(result) == expected
    assert (result.summary.overcharged, result.summary.undercharged, result.summary.late_overcharged) == (
        0,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("rows", "statuses"),
    [
        (
            [row(11, over=9), row(11, over=9, 伝票区分="取消"), row(11, 伝票区分="訂正")],
            ["cancelled"] * 2 + ["ok"],
        ),
        ([row(11), row(11, 伝票区分="取消"), slip(11, 858)], ["cancelled", "cancelled", "ok"]),
        (
            [row(11), row(11, 伝票区分="取消"), slip(11, 7526, 使用量="")],
            ["cancelled", "cancelled", "invalid"],
        ),
        ([row(11, 伝票区分="取消"), slip(11, 900)], ["review", "overcharged"]),
        ([row(11), row(11, 伝票区分="訂正")], ["ok", "review"]),
        ([row(11, 伝票区分="訂正", 使用量="", 前回指針=0, 今回指針=30)], ["ok"]),
        ([slip(11, 858)], ["ok"]),
    ],
)
def test_with_a_reversal_or_a_usage_it_is_still_a_rebill(trial, rows, statuses):
    result = trial(*rows)
    assert [found.status for found in result] == statuses
    assert not any("corrected" in found.codes for found in result)


@pytest.mark.parametrize(
    ("over", "yen", "left"), [(500, -300, 200), (500, -700, -200), (500, 500, 1000), (0, -500, -500)]
)
def test_a_wrong_slip_is_a_finding_for_what_is_left(trial, over, yen, left):
    for result in (
        trial(row(11, over=over), slip(11, yen)),
        trial(slip(11, yen), earlier=[[row(11, over=over)]]),
    ):
        *original, last = result
        assert (last.difference, last.codes) == (left, ("wrong-settlement",))
        assert outcomes(original) in ([], [MOVED if over else ("ok",)])
        assert (result.summary.overcharged, result.summary.undercharged) == (max(left, 0), max(-left, 0))


@pytest.mark.parametrize(
    ("earlier", "yen", "outcome", "difference"),
    [
        ([row(11, over=500)], -500, CORRECTED, 0),
        ([row(9, over=500), row(10, over=70), row(11, over=-30)], -470, CORRECTED, 0),
        ([row(month, over=month) for month in range(1, 12)], -66, CORRECTED, 0),
        ([row(11, over=500)], -300, ("overcharged", "wrong-settlement"), 200),
        ([row(11, over=500)], 500, ("overcharged", "wrong-settlement"), 1000),
        ([row(11, over=500)], 300, MOVED, 0),
        ([row(10, over=500), row(11, 精算額=-500)], -500, MOVED, 0),
        ([row(10, over=500), row(11, 精算額=-300)], -200, CORRECTED, 0),
        ([row(11, customer="2", over=500)], -500, ("unverifiable", "no-history"), 0),
    ],
)
def test_a_settlement_answers_what_earlier_bills_left_open(trial, earlier, yen, outcome, difference):
    [found] = trial(row(12, 精算額=yen), earlier=[earlier])
    assert (outcomes([found]), found.difference) == ([outcome], difference)


@pytest.mark.parametrize("now", [row(12, over=-500, 精算額=-500), row(12, 精算額=-500, 請求金額=7026)])
def test_a_settlement_may_be_in_the_total_or_in_the_invoice(trial, now):
    assert outcomes(trial(now, earlier=[[row(11, over=500)]])) == [CORRECTED]


def test_a_missed_late_charge_may_come_with_the_next_bill(trial):
    earlier = [row(10, 入金日=day(11, 5)), row(11, 入金日=day(11, 20), 前回遅収加算額=0)]
    now = row(12, 前回遅収加算額=225)
    assert outcomes(trial(now, earlier=[earlier])) == [CORRECTED]
    summary = trial(*earlier, now).summary
    assert (summary.clean, summary.late_overcharged, summary.late_undercharged) == (True, 0, 0)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ([], [("gas", 500, "open", None, True)]),
        ([slip(10, -500)], [("gas", 500, "settled", "slip", True)]),
        ([row(11, 精算額=-500)], [("gas", 500, "settled", "settlement", True)]),
        (
            [row(10, over=500, 伝票区分="取消"), row(10, 伝票区分="再請求")],
            [("gas", 500, "settled", "reversal", True)],
        ),
        (
            [slip(10, -300)],
            [("gas", 200, "open", None, False), ("gas", 500, "settled-wrongly", "slip", True)],
        ),
        (
            [row(10, 伝票区分="取消"), row(10, 伝票区分="再請求")],
            [("gas", 500, "open", None, False), ("gas", 500, "settled-wrongly", "reversal", True)],
        ),
    ],
)
def test_an_item_is_open_until_it_is_settled(items, now, expected):
    assert items(row(12, customer="2"), *now, earlier=[[row(10, over=500)]]) == expected


def test_a_duplicate_is_settled_by_its_reversal_and_then_is_heard_of_no_more(items):
    twice, reversal = [row(10), row(10)], row(10, 伝票区分="取消")
    assert items(row(11), earlier=[twice]) == [("duplicate", 7526, "open", None, True)]
    assert items(row(11), reversal, earlier=[twice]) == [("duplicate", 7526, "settled", "reversal", True)]
    assert items(row(12), earlier=[twice, [row(11), reversal]]) == []


def test_a_reversal_in_the_history_leaves_nothing_open_unless_its_month_was_closed_so(items):
    assert items(row(12), earlier=[[row(10)], [row(11), row(10, 伝票区分="取消")]]) == []


def estimate(month=11, usage=40, **columns):
    return row(month, usage, 検針区分="推定", 前回指針=1000) | columns


def squaring(usage=13, index=1025, **columns):
    return row(12, usage, 検針区分="精算", 前回指針=1000, 今回指針=index) | columns


@pytest.mark.parametrize(
    ("second", "status", "difference"),
    [
        (squaring(精算額=-6024), "ok", 0),
        (squaring(精算額=0), "overcharged", 6024),
        (squaring(91, 1091, 精算額=0), "overcharged", 8271),
        (squaring(51, 1091, 精算額=0), "ok", 0),
        (squaring(51, 1091, 検針区分="定例"), "ok", 0),
        (squaring(51, 1091, 検針区分="定例", 前回指針=1040), "ok", 0),
        (squaring(51, 1091, 精算額=-100), "undercharged", -100),
        (squaring(精算額=-6000), "overcharged", 24),
        (squaring(精算額=6024), "overcharged", 12_048),
        (squaring(ガス料金=3828 - 6024), "ok", 0),
        (squaring(ガス料金=3828 - 6024, 精算額=-6024), "ok", 0),
        (squaring(), "overcharged", 6024),
        # Nothing billed for the second, and the estimate left standing: 9,624 + 858 - 3,600 - 3,828.
        (squaring(0), "overcharged", 3054),
        (squaring(精算額=-6024, 今回指針=""), "ok", 0),
        (squaring(精算額=-6000, 今回指針=""), "review", 0),
        # As 30 m3 each would give, but 60 m3 is more than the estimate, and so is not halved.
        (squaring(30, 精算額=7526 - 9624, 今回指針=""), "review", 0),
        (squaring(13, 990), "review", 0),
    ],
)
def test_an_estimate_is_settled_in_yen(trial, second, status, difference):
    result = trial(estimate(), second, output="r.xlsx")
    assert differences(result) == [("ok", 0), (status, difference)]
    assert ("estimate-settlement" in list(result)[1].codes) == bool(difference)
    assert differences(trial(second, earlier=[[estimate()]])) == [(status, difference)]


def test_an_estimate_may_be_settled_by_a_slip_a_rebill_or_a_later_settlement(trial):
    rebill = [estimate(伝票区分="取消"), estimate(usage=12, 伝票区分="再請求")]
    for later in ([slip(11, -6024)], [slip(12, -6024)], rebill, [row(13, 精算額=-6024)]):
        assert trial(estimate(), squaring(), *later).summary.clean


def test_two_estimates_running(trial):
    first, second = estimate(10), estimate(11, 前回指針="")
    assert trial(first, second, squaring(20, 1100)).summary.clean
    # Shared evenly, 39 m3 is 13 each. The rule does not say so, so a bill without it is only doubted.
    assert trial(first, second, squaring(13, 1039, 精算額=2 * (3828 - 9624))).summary.clean
    assert differences(trial(first, second, squaring(13, 1039)))[2] == ("review", 2 * (9624 - 3828))


def test_without_its_estimate_a_total_that_may_hold_a_refund_is_not_called_wrong(trial):
    assert outcomes(trial(squaring(ガス料金=-2196))) == [("unverifiable", "no-history")]


def test_without_a_tariff_the_usage_and_a_missing_refund_are_still_found(trial):
    def codes(second):
        return set(list(trial(estimate(), second, tariffs=None))[1].codes) - {"no-tariff"}

    assert codes(squaring(精算額=-6024)) == set()
    assert codes(squaring(精算額=0)) == {"estimate-settlement"}
    assert codes(squaring(91, 1091)) == {"index-break"}


@pytest.mark.parametrize(
    ("total", "status", "difference"),
    [(7526, "review", 0), (7000, "review", -526), (7600, "overcharged", 74), (6500, "undercharged", -100)],
)
def test_a_bill_beyond_both_contracts_is_wrong_by_at_least_that(trial, tariff, total, status, difference):
    # The new one gives 600 + 200 x 30 = 6,600. By days, (7,526 x 10 + 6,600 x 20) / 30 is 6,908.
    tariffs = ["trial.toml", tariff("{ basic = 600, unit = 200 }", utility='"試験ガス"')]
    listed = [
        {"customer_id": 1, "tariff": "一般料金"},
        {"customer_id": 1, "tariff": "架空契約", "start": day(11, 21)},
    ]
    contracts = write_csv(Path("c.csv"), listed)
    [found] = trial(row(12, ガス料金=total), tariffs=tariffs, contracts=contracts, output="r.xlsx")
    assert total in sheet_rows("r.xlsx", "Changeover")[1]
    assert (found.status, found.difference, found.codes) == (status, difference, ("contract-change",))
    assert "10 on the old and 20 on the new, it is 6,908 yen" in found.message
    assert ("at least" in found.message) == (status != "review")


def test_a_slip_on_a_bill_whose_usage_is_in_doubt_is_not_called_wrong(trial):
    [found] = trial(slip(11, 5428 - 403_688), earlier=[[row(10, 20), row(11, 2020)]])
    assert (found.status, found.codes, found.difference) == ("review", ("wrong-settlement",), None)


def test_the_working_ends_at_the_findings_difference(trial):
    trial(estimate(), squaring(精算額=0), output="r.xlsx")
    lines = {line[0]: line[2] for line in sheet_rows("r.xlsx", "Working")}
    assert (lines["Settlements and the like"], lines["Difference"]) == (-6024, 6024)


def random_account(random, customer):
    """One customer's rows, each with the month of its export; and what is paid too much in all."""
    rows, owed = [], 0
    for month in range(1, 5):
        over, settlement = random.choice((0, 0, 500, -200)), random.choice((0, 0, 0, -owed, -500, 70))
        bill = row(month, 30, customer, over, 精算額=settlement)
        rows.append((month, bill))
        owed += over + settlement
        later, kind = random.randint(month, 4), random.random()
        if kind < 0.3:
            for yen in random.sample((-500, 200, -300, -200, -owed), random.randint(1, 2)):
                rows.append((later, slip(month, yen, customer)))
                owed += yen
        elif kind < 0.4 and not settlement:
            rows += [
                (later, bill | {"伝票区分": "取消"}),
                (later, row(month, 30, customer, 伝票区分="再請求")),
            ]
            owed -= over
        elif kind < 0.45:
            rows.append((later, bill | {"精算額": 0}))
            owed += bill["ガス料金"]
    return rows, owed


@pytest.mark.parametrize("first", [1, 3, 4])
def test_no_yen_is_lost_or_counted_twice(trial, first):
    random = Random(first)
    accounts = {str(number): random_account(random, number) for number in range(400)}
    rows = sorted((dated for own, _ in accounts.values() for dated in own), key=itemgetter(0))
    now = write_csv(Path("now.csv"), [bill for month, bill in rows if month >= first])
    earlier = [bill for month, bill in rows if month < first]
    history = write_csv(Path("earlier.csv"), earlier) if earlier else None
    audit = audit_exports(load([now], sources_of(tariffs="trial.toml", history=history)), Caller("en")).audit
    listed = Counter()
    for item in audit.items:
        listed[item.result.bill.customer_id] += item.outstanding
    # A payment that answers nothing has no amount, and is put to the reviewer.
    questions = {"money.nothing-owed", "money.other-way", "money.no-history", "money.unclear"}
    asked = {
        result.bill.customer_id
        for result in (*audit.history.results, *audit.results)
        if questions & {m.key for m in result.messages}
    }
    owed = {customer: yen for customer, (_, yen) in accounts.items() if customer not in asked}
    assert len(owed) > 150 and {customer: listed[customer] for customer in owed} == owed
    totals = audit.totals
    assert totals.recomputed.billed - totals.expected == sum(r.difference or 0 for r in audit.results)


@pytest.mark.parametrize("previous", [1000, 1040])
def test_an_estimate_with_no_index_of_its_own(trial, previous):
    assert differences(trial(estimate(前回指針=""), squaring(前回指針=previous)))[1] == ("overcharged", 6024)


def unpriced(trial, *rows, earlier=()):
    """With no tariff, among bills that show its rates."""
    others = [row(11, usage, f"n{usage}") for usage in range(22, 80, 3)]
    result = trial(*rows, *others, earlier=earlier, tariffs=None)
    return [(r.status, r.codes[0], r.estimated_total) for r in result if r.customer_id == "1"]


def test_a_slip_on_a_bill_that_cannot_be_proved_is_judged_with_it(trial):
    wrong = row(11, over=3000)
    assert unpriced(trial, wrong) == [("review", "price-outlier", 7526)]
    both = [("unverifiable", "plausible", 10_526), ("unverifiable", "plausible", -3000)]
    assert unpriced(trial, wrong, slip(11, -3000)) == both
    assert unpriced(trial, slip(11, -3000), earlier=[[wrong]]) == both[1:]
    assert unpriced(trial, wrong, slip(11, -2000))[1] == ("review", "price-outlier", -3000)


def test_a_doubt_about_usage_leaves_the_amount_plausible(trial):
    usages = {10: 2, 11: 70}
    rows = [row(month, usage) for month, usage in usages.items()]
    others = [row(month, usage, f"n{usage}") for month in usages for usage in range(1, 80, 3)]
    result = trial(*rows, *others, tariffs=None)
    assert [r.codes for r in result if r.status == "review"] == [("plausible", "no-tariff", "usage-spike")]
    assert all("plausible" in found.codes for found in result)


@pytest.mark.parametrize(
    ("overs", "yen"),
    [((500, 70, 30), -530), ((1, 20, 300, 4000, 50_000), -4321)],
    ids=["any few", "an unbroken run"],
)
def test_one_settlement_may_answer_several_bills(trial, overs, yen):
    earlier = [row(month, over=over) for month, over in enumerate(overs, 12 - len(overs))]
    assert outcomes(trial(row(12, 精算額=yen), earlier=[earlier])) == [CORRECTED]


def test_a_settlement_that_answers_nothing_is_not_set_against_a_late_charge(trial):
    [found] = trial(row(12, 精算額=-50), earlier=[[row(11, 入金日=day(12, 5), 遅収加算額=300)]])
    assert (outcomes([found]), found.difference) == ([MOVED], 0)


def test_a_late_charge_is_made_up_only_by_its_own_amount(trial):
    earlier = [row(10, 入金日=day(11, 5)), row(11, 入金日=day(11, 20), 前回遅収加算額=0)]
    assert [found.status for found in trial(row(12, 前回遅収加算額=200), earlier=[earlier])] == [
        "overcharged"
    ]


def test_an_unchecked_late_charge_is_given_back_only_in_its_own_amount(trial):
    earlier = [row(6, 入金日=day(6, 20)), row(7, 前回遅収加算額=225, 入金日=day(7, 20))]
    assert [found.status for found in trial(row(8, 前回遅収加算額=-200), earlier=[earlier])] == [
        "undercharged"
    ]


def test_a_slip_on_a_bill_that_cannot_be_read_is_not_checked(trial):
    _, found = trial(row(11, 使用量="?"), slip(11, -500))
    assert found.status == "review" and "since its bill" in found.message


@pytest.mark.parametrize(
    "dates", [{"前回検針日": day(10, 20)}, {"前回検針日": "", "今回検針日": "", "検針月": "2026-11"}]
)
def test_a_slip_finds_its_bill_by_its_last_day_or_its_month(trial, dates):
    files = (
        write_csv("a.csv", [row(11, over=500)]),
        write_csv("b.csv", [{k: v for k, v in (slip(11, -500) | dates).items() if v != ""}]),
    )
    assert outcomes(trial(exports=files)) == [CORRECTED] * 2


def test_a_sorted_export_may_list_a_new_bill_before_the_reversal(trial):
    rows = row(11, over=9), row(11, 伝票区分="訂正", 使用量=0, ガス料金=858), row(11, over=9, 伝票区分="取消")
    assert [found.status for found in trial(*rows)] == ["cancelled", "ok", "cancelled"]


@pytest.mark.parametrize(
    "second",
    [
        squaring(51, 41, 取外指針=1050, 取付指針=0),
        squaring(51, 1100, 控除使用量=9),
        squaring(51, 1100, 控除使用量=9, 使用量=60),
        squaring(30, 1030, 検針区分="開栓", 前回検針日=day(11, 11)),
        row(13, 前回指針=1070, 今回指針=1100),
    ],
    ids=["a new meter", "less a sub-meter", "with a sub-meter", "a new occupant", "a month is missing"],
)
def test_the_usage_after_an_estimate(trial, second):
    assert differences(trial(estimate(), second)) == [("ok", 0)] * 2


def test_a_total_is_wrong_where_a_refund_would_have_had_its_own_column(trial):
    assert differences(trial(squaring(ガス料金=-2196, 精算額=0))) == [("undercharged", -6024)]


def test_a_settlement_between_bills_with_no_price_is_said_to_be_unchecked(trial):
    _, found = trial(estimate(), squaring(精算額=-6024), tariffs=None)
    assert "settlement of -6,024 yen was not checked" in found.message


@pytest.mark.parametrize(("yen", "status"), [(-2950, "unverifiable"), (-2900, "review")])
def test_a_likely_amount_is_answered_to_within_a_fiftieth(trial, yen, status):
    assert unpriced(trial, row(11, over=3000), row(12, 精算額=yen))[1][0] == status


def test_a_likely_amount_is_not_returned_twice(trial):
    found = unpriced(trial, row(11, over=3000), row(12, 精算額=-3000), slip(11, -3000))
    assert found[2][0] == "review"


def test_what_is_left_of_a_doubtful_amount_is_only_doubtful(trial):
    mixed = {("請求額" if key == "ガス料金" else key): cell for key, cell in row(11, over=777).items()}
    [found] = trial(slip(11, -500), earlier=[[mixed]])
    assert outcomes([found]) == [MOVED]


@pytest.mark.parametrize(("yen", "state"), [(-3000, "settled"), (-2000, "settled-wrongly")])
def test_a_likely_item_is_settled_only_by_a_slip_that_makes_its_bill_plausible(items, yen, state):
    others = [row(11, usage, f"n{usage}") for usage in range(22, 80, 3)]
    rows = (own | {"契約種別": "x"} for own in (row(11, over=3000), slip(11, yen), *others))
    assert ("gas", 3000, state, "slip", False) in items(*rows)


def test_a_reversal_after_a_doubtful_amount_was_refunded_is_only_doubtful(trial):
    rows = row(11, over=777), slip(11, -777), row(11, over=777, 伝票区分="取消"), row(11, 伝票区分="再請求")
    mixed = ({("請求額" if key == "ガス料金" else key): cell for key, cell in own.items()} for own in rows)
    assert outcomes(trial(*mixed))[2] == MOVED
