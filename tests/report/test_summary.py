"""The one summary behind the first sheet, the terminal and the page. The right amount is 8,021 yen."""

import pickle
from pathlib import Path

import pytest

from reconcile.core.messages import say
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from reconcile.report.summary import CauseTotal
from tests.reviewing import decide
from tests.support import INVENTED, INVENTED_OPTIONS, bill, sheet_text, write_csv

TOTALS = (("A", 9000), ("B", 8500), ("C", 8000), ("D", 8021), ("D", 8021))
ROWS = [*(bill(customer_id=name, total=total) for name, total in TOTALS), bill(customer_id="X", tariff="x")]


def summarised():
    request = CheckRequest.of([write_csv(Path("bills.csv"), ROWS)], INVENTED | {"output": "r.xlsx"})
    return run_check(request, Caller("en")).summary


def test_the_amounts_follow_the_decisions_and_the_levels_do_not():
    before = summarised()
    decide("r.xlsx", {"A": "Accepted", "C": "On hold"})
    after = summarised()
    assert (before.overcharged, before.undercharged, before.accepted) == ((2, 979 + 479), (1, 21), 0)
    assert (after.overcharged, after.undercharged, after.accepted) == ((1, 479), (1, 21), 1)
    assert before.levels == after.levels
    assert list(after.levels.values()) == [(4, 33_521), (0, 0), (1, 8021), (1, 8021)]
    assert after.cause_totals == [
        CauseTotal("unexplained", bills=3, undecided=2, over=979 + 479, under=21),
        CauseTotal("duplicate", bills=1, undecided=1),
    ]


def test_it_holds_no_bill():
    assert b"reconcile.intake.bills" not in pickle.dumps(summarised())


@pytest.mark.parametrize(("decision", "is_said"), [("Refund", True), ("Accepted", False)])
def test_the_terminal_and_the_first_sheet_agree_on_what_is_still_owed(cli, decision, is_said):
    summarised()
    decide("r.xlsx", {"D": decision})
    ran = cli("check", "bills.csv", "-o", "r.xlsx", *INVENTED_OPTIONS)
    sentence = say("summary.billed-twice", "en", count=1, yen=8021)
    assert (sentence in ran.out, sentence in sheet_text("r.xlsx", "Summary")) == (is_said, is_said)


@pytest.mark.parametrize(
    ("total", "opening", "status"),
    [(8121, "Found in 1 bills: 1 wrong.", 1), (8021, "All 1 bills were recomputed, and agree", 0)],
)
def test_an_auditor_is_first_told_what_was_found(cli, total, opening, status):
    export = write_csv("b.csv", [bill(total=total)])
    ran = cli("check", export, *INVENTED_OPTIONS, "--role", "auditor", "--strict", "-o", "r.xlsx")
    assert ran.out.startswith(opening) and ran.status == status
    first_sheet = sheet_text("r.xlsx", "Summary")
    assert opening in first_sheet and "to close" not in first_sheet + ran.out
