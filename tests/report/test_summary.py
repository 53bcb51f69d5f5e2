"""The one summary behind the first sheet, the terminal and the page. The right amount is 8,021 yen."""

import pickle
from pathlib import Path

import pytest

from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from tests.reviewing import decide
from tests.support import INVENTED, INVENTED_OPTIONS, bill, sheet_text, write_csv

TOTALS = (("A", 9000), ("B", 8500), ("C", 8000), ("D", 8021), ("D", 8021))
ROWS = [*(bill(customer_id=name, total=total) for name, total in TOTALS), bill(customer_id="X", tariff="x")]


def summarised():
    request = CheckRequest.of([write_csv(Path("bills.csv"), ROWS)], INVENTED | {"output": "r.xlsx"})
    return run_check(request, Caller("en")).summary


def test_a_decision_moves_no_count_and_no_amount():
    before = summarised()
    decide("r.xlsx", {"A": "Accepted", "C": "On hold"})
    after = summarised()
    assert before.stakes == after.stakes == {"over": 979 + 479, "under": 21, "billed-twice": 8021}
    assert before.grades == after.grades
    assert list(after.grades.values()) == [(1, 8021), (3, 25_500), (1, 8021), (0, 0), (1, 8021)]
    assert [(cause.code, cause.bills, cause.undecided, cause.yen) for cause in after.causes] == [
        ("duplicate", 1, 1, {"billed-twice": 8021}),
        ("unexplained", 3, 2, {"over": 979 + 479, "under": 21}),
    ]


def test_it_holds_no_bill():
    assert b"reconcile.intake.bills" not in pickle.dumps(summarised())


@pytest.mark.parametrize(("decision", "is_said"), [("Refund", False), ("Accepted", True)])
def test_the_terminal_and_the_first_sheet_agree_on_what_is_still_owed(cli, decision, is_said):
    summarised()
    decide("r.xlsx", {"D": decision})
    ran = cli("check", "bills.csv", "-o", "r.xlsx", *INVENTED_OPTIONS)
    sentence = "Without the bills that were accepted: 1,458 yen overcharged, 21 yen undercharged."
    assert (sentence in ran.out, sentence in sheet_text("r.xlsx", "Summary")) == (is_said, is_said)


@pytest.mark.parametrize(
    ("total", "opening", "status"),
    [(8121, "Some bills are wrong. Of 1: Wrong 1.", 1), (8021, "Every bill agrees with the tariff.", 0)],
)
def test_an_auditor_is_first_told_what_was_found(cli, total, opening, status):
    export = write_csv("b.csv", [bill(total=total)])
    ran = cli("check", export, *INVENTED_OPTIONS, "--role", "auditor", "--strict", "-o", "r.xlsx")
    assert ran.out.startswith(opening) and ran.status == status
    first_sheet = sheet_text("r.xlsx", "Summary")
    assert opening in first_sheet and "to close" not in first_sheet + ran.out
