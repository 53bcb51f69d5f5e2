"""Where no list gives a supply's terms, its earlier bills do. This is what the checks of that share."""

from reconcile.audit.history import History
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.core.exact import Amount
from reconcile.core.findings import HEADLINE, PLAUSIBLE, SET_ASIDE, Basis, Finding, FindingCode
from reconcile.core.messages import Message
from reconcile.core.usage import CLOSES, OPENS
from reconcile.rating.library import Library


def is_same_occupant(last: Result, row: Result) -> bool:
    """Tell whether the gas stayed open between two bills of a supply."""
    before, after = last.bill.period, row.bill.period
    return bool(before and after and before.kind not in CLOSES and after.kind not in OPENS)


def agrees(row: Result) -> bool:
    """Tell whether its total is the proved or the likely one, on the terms that it was priced on."""
    difference = row.likely_difference if row.expected is None else row.difference
    return difference == 0 and row.status not in SET_ASIDE


def is_to_be_said(row: Result, code: FindingCode, history: History) -> bool:
    """An earlier bill has such a finding only if it was closed with it, and not as right."""
    if not history.holds(row):
        return True
    return history.was_found(row.position, code) and not history.was_accepted(row.position, code)


def in_doubt(code: FindingCode, message: Message, likely: Amount) -> Finding:
    return code.finding(message)._replace(likely=likely, basis=Basis.ESTIMATE, order=HEADLINE)


def unproved(row: Result, *findings: Finding) -> tuple[Result, Result]:
    """Return it beside itself with these findings, in place of whatever cleared its total."""
    kept = [finding for finding in row.findings if finding.code != PLAUSIBLE]
    rated = row.rated
    return row, row.repriced(row.bill, rated and rated._replace(amounts=None), [*findings, *kept])


def library_of(row: Result, run: RunFacts) -> Library:
    """Return the rates that a row was judged on."""
    return next((book.library for book in run.books if row.position in book.positions), run.library)
