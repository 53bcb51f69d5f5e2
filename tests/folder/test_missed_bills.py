"""Months that were never billed, and settlements that go wrong. All is invented; 30 m3 is 7,526 yen."""

import pytest

import reconcile
from tests.folder.test_claims import GAS, booked, claims, close
from tests.months import day, row
from tests.paying import receipts
from tests.support import read_csv, sheet_text

__all__ = ["claims", "close"]
REBILL, OWED_TO_US = "Bill the rest", "Accounts receivable"


def others(month, *more):
    return [*(row(month, 30, name) for name in "abc"), *more]


@pytest.fixture
def utility(close):
    """June is closed with a bill for m."""

    def run(month, more=(), *said):
        ran = close(month, others(month, *more), *said, role="utility")
        assert ran.status == 0, ran.out + ran.err

    run(6, [row(6, 30, "m")])
    return run


def test_a_missed_bill_takes_an_amount_and_outlasts_the_next_ordinary_bill(utility, claims):
    utility(7, [], {"m": REBILL}, {"m": GAS})
    assert claims() == [("m", "-7526", "open")] and booked(7, OWED_TO_US) == GAS
    utility(8, [row(8, 30, "m")], {"m": "Queried"})
    assert claims() == [("m", "-7526", "open")] and booked(8, OWED_TO_US) == 0
    utility(9, [row(9, 30, "m", 精算額=GAS)])
    assert claims() == [("m", "-7526", "settled", "2026-09-10")] and booked(9, OWED_TO_US) == -GAS
    utility(10, [row(10, 30, "m")])
    assert booked(10, OWED_TO_US) == 0
    assert not any(reconcile.verify(f"2026-{month:02}") for month in range(7, 11))


@pytest.mark.parametrize("role", ["utility", "customer"])
@pytest.mark.parametrize("is_covered", [True, False])
def test_a_query_ends_only_with_a_bill_for_its_days(close, claims, role, is_covered):
    assert close(6, others(6, row(6, 30, "m")), role=role).status == 0
    assert close(7, others(7), {"m": "Queried"}, role=role).status == 0
    august = row(8, 30, "m", 前回検針日=day(6 if is_covered else 7))
    assert close(8, others(8, august), {"m": "Accepted"}, role=role).status == 0
    assert claims() == [("m", "settled", "2026-08-10") if is_covered else ("m", "open")]


@pytest.mark.parametrize("first", [None, 7000])
def test_the_papers_for_a_gap_name_its_days_and_claim_them_once(utility, claims, first):
    utility(7, [], {"m": REBILL if first else "Queried"}, first and {"m": first})
    utility(8, [row(8, 40, "m")], {"m": REBILL}, {"m": GAS})
    assert [claim for claim in claims() if "open" in claim] == [("m", "-7526", "open")]
    assert booked(7, OWED_TO_US) + booked(8, OWED_TO_US) == GAS
    (line,) = read_csv("8_papers/adjustments.csv")
    keys = ("period_start", "period_end", "billed", "correct", "tax", "reason")
    assert [line[key] for key in keys] == ["2026-06-11", "2026-07-10", "0", "7526", "684", "Never billed"]
    letter = sheet_text("8_papers/notices.xlsx", "Notices")
    assert "2026/06/11" in letter and "did not bill" in letter and "corrected" not in letter
    utility(9, [row(9, 30, "m")])
    assert ("m", "-7526", "open") in claims() and booked(9, OWED_TO_US) == 0
    assert "2026/06/11" in sheet_text("9_papers/notices.xlsx", "Notices")


@pytest.mark.parametrize("late", [row(7, 30, "m"), None])
def test_a_gap_is_settled_by_its_own_bill_or_by_its_yen(utility, claims, late):
    utility(7, [], {"m": "Accepted"})
    utility(8, [row(8, 30, "m")], {"m": REBILL}, {"m": GAS})
    utility(9, [late, row(9, 30, "m")] if late else [row(9, 30, "m", 精算額=GAS)])
    assert [claim[:3] for claim in claims()] == [("m", "-7526", "settled")]
    assert booked(9, OWED_TO_US) == -GAS


@pytest.mark.parametrize(("over", "word"), [(171, "Refund"), (-171, REBILL)])
def test_a_settlement_with_the_wrong_sign_doubles_what_is_owed(close, claims, over, word):
    assert close(6, [row(6, over=over)], {"1": word}, role="utility").status == 0
    assert close(7, [row(7, 精算額=over)], {"1": word}, role="utility").status == 0
    assert "Its sign is reversed" in sheet_text("7.xlsx", "Findings")
    assert [claim for claim in claims() if "open" in claim] == [("1", str(2 * over), "open")]


def test_a_settlement_that_runs_the_wrong_way_is_not_said_to_find_nothing_open(close):
    assert close(6, [row(6, over=171)], {"1": "Refund"}).status == 0
    assert close(7, [row(7, 精算額=100)], {"1": "Queried"}).status == 0
    assert "runs the wrong way" in sheet_text("7.xlsx", "Findings")


def test_a_short_refund_leaves_a_later_months_claim_on_its_own_bill(close, claims):
    said = {"decisions": {"1": "Refund"}, "role": "utility"}
    assert close(6, [row(6, over=900)], **said).status == close(7, [row(7, over=18)], **said).status == 0
    assert close(8, [row(8, 精算額=-800)], **said).status == 0
    assert [claim[1] for claim in claims() if "open" in claim] == ["100", "18"]
    assert [read_csv(f"{m}_papers/adjustments.csv")[0]["adjustment"] for m in (7, 8)] == ["-18", "-100"]


def test_a_missed_bill_is_open_again_once_the_month_that_billed_it_is_closed_anew(cli, utility, claims):
    utility(7, [], {"m": REBILL}, {"m": GAS})
    utility(8, [row(8, 60, "m", 前回検針日=day(6))], {"m": "Accepted"})
    assert claims() == [("m", "-7526", "settled", "2026-08-10")]
    assert cli("reopen", "2026-08", "--reason", "wrong export").status == 0
    utility(8, [row(8, 30, "m")], {"m": "Queried"})
    assert claims() == [("m", "-7526", "open")]


def test_a_receipt_settles_a_missed_bill(close, utility, claims):
    utility(7, [], {"m": REBILL}, {"m": 7000})
    paid = ["--payments", receipts((day(8, 3), 7000, "m"))]
    ran = close(8, others(8, row(8, 40, "m")), {"m": "Accepted"}, options=paid, role="utility")
    assert ran.status == 0 and claims() == [("m", "-7000", "settled", "2026-08-03")]
    assert (booked(8, OWED_TO_US), booked(8, "Bank")) == (-7000, 7000)
