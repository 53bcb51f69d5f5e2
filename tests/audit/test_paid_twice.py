"""Money that is returned twice, or too far. 30 m3 is 7,526 yen, and June is billed 8,026."""

import pytest

from tests.months import day, row, slip
from tests.support import outcomes

JUNE, SETTLEMENT = row(6, over=500), row(7, 精算額=-500)
REVERSAL, REBILL = JUNE | {"伝票区分": "取消"}, row(6, 伝票区分="再請求")


def flagged(result):
    return [(r.status, r.difference, r.codes) for r in result if r.status not in ("ok", "cancelled")]


@pytest.mark.parametrize("in_one_run", [False, True])
@pytest.mark.parametrize(
    ("june", "july", "again", "rest", "yen"),
    [
        ([JUNE], [SETTLEMENT], slip(6, -500), [], -500),
        ([JUNE], [SETTLEMENT], REVERSAL, [REBILL], -500),
        ([JUNE], [row(7), slip(7, -500)], slip(6, -500), [], -500),
        ([JUNE], [row(7), slip(6, -500)], REVERSAL, [REBILL], -500),
        ([row(6), row(6)], [row(7, 精算額=-7526)], row(6, 伝票区分="取消"), [], -7526),
        ([row(6), row(6)], [row(7), slip(6, -7526)], row(6, 伝票区分="取消"), [], -7526),
        ([row(6, over=-200)], [row(7, 精算額=200)], row(6, over=-200, 伝票区分="取消"), [REBILL], 200),
    ],
)
def test_the_later_of_two_settlements_is_the_wrong_one(trial, in_one_run, june, july, again, rest, yen):
    august = [row(8), *rest, again] if "訂正" in again.values() else [row(8), again, *rest]
    result = trial(*june, *july, *august) if in_one_run else trial(*august, earlier=[june, july])
    assert flagged(result) == [("overcharged" if yen > 0 else "undercharged", yen, ("wrong-settlement",))]
    assert list(result)[-1 - len(rest)].difference == yen
    # It is put right in its turn.
    assert flagged(trial(row(9, 精算額=-yen), earlier=[june, july, august])) == []
    assert trial(*june, *july, *august, row(9, 精算額=-yen)).summary.clean


@pytest.mark.parametrize(
    ("august", "left"),
    [([REVERSAL, REBILL], -300), ([slip(6, -500)], -300), ([slip(6, -100)], 100), ([slip(6, -200)], None)],
)
def test_a_part_that_was_refunded_counts(trial, august, left):
    result = trial(row(8), *august, earlier=[[JUNE], [row(7, 精算額=-300)]])
    assert [difference for _, difference, _ in flagged(result)] == ([left] if left else [])


@pytest.mark.parametrize(
    "rows",
    [
        # The reversal is for what was left after the refund.
        [JUNE, SETTLEMENT, row(6, 伝票区分="取消"), REBILL],
        # Two bills are 500 too high, and each is returned once.
        [row(5, over=500), JUNE, SETTLEMENT, row(5, over=500, 伝票区分="取消"), row(5, 伝票区分="再請求")],
        [row(5, over=500), JUNE, SETTLEMENT, slip(5, -500)],
        # A sorted export lists the new bill's slip first.
        [JUNE, slip(6, -5), REVERSAL, row(6, over=5, 伝票区分="再請求")],
        [row(5, over=70), JUNE, row(7, 精算額=-70), REVERSAL, REBILL],
    ],
)
def test_money_that_is_returned_once_raises_nothing(trial, rows):
    assert flagged(trial(*rows)) == []


def test_a_reversal_of_an_earlier_month_needs_a_new_bill(trial):
    assert outcomes(trial(row(7), REVERSAL, earlier=[[JUNE]])) == [("ok",), ("review", "gap")]
    assert flagged(trial(row(7), REVERSAL, REBILL, earlier=[[JUNE]])) == []
    assert flagged(trial(row(7), REVERSAL, REBILL | {"今回検針日": day(6, 10)}, earlier=[[JUNE]])) == []
    assert outcomes(trial(JUNE, REVERSAL)) == [("cancelled",)] * 2


def test_a_late_charge_that_is_given_back_is_no_undercharge(trial):
    earlier = [row(6, 入金日=day(6, 20)), row(7, 前回遅収加算額=225, 入金日=day(7, 20))]
    back = row(8, 前回遅収加算額=-225, 入金日=day(8, 20))
    assert outcomes(trial(back, earlier=[earlier])) == [("unverifiable", "no-payment-data")]
    assert outcomes(trial(back)) == [("unverifiable", "no-history")]
    [again] = trial(row(9, 前回遅収加算額=-225), earlier=[[*earlier, back]])
    assert again.status == "undercharged"


def test_a_new_bill_for_nearly_the_same_days_answers_a_reversal(trial):
    reversal, _ = trial(REVERSAL, REBILL | {"今回検針日": day(6, 9)}, earlier=[[JUNE]])
    assert reversal.status == "cancelled"


def test_a_bill_with_no_price_is_not_refunded_and_then_reversed_in_full(trial):
    _, _, reversal, _ = trial(JUNE, slip(6, -500), REVERSAL, REBILL, tariffs=None)
    assert (reversal.status, reversal.codes) == ("review", ("wrong-settlement",))


def test_a_slip_after_the_reversal_is_for_the_new_bill(trial):
    first = row(5, over=70), JUNE, row(7, 精算額=-70), REVERSAL
    *_, rebill, last = trial(*first, row(6, over=5, 伝票区分="再請求"), slip(6, -3))
    assert (rebill.status, last.status, last.difference) == ("review", "overcharged", 2)
