"""Earlier bills. They are judged like any other, and then serve only as context: they count in no total."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import NO_CHOICE, BillJudge, Judgement, Result
from reconcile.books.claims import Claim
from reconcile.core.decisions import NO_ERROR
from reconcile.core.exact import Amount
from reconcile.core.findings import SKIPPED, Finding, FindingCode, Subject
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import RowErrors
from reconcile.intake.tables.non_records import NonRecord
from reconcile.rating.library import Library

ALREADY_CLOSED = FindingCode("already-closed", Subject.SUPPLY)
CHANGED_AFTER_CLOSING = FindingCode("changed-after-closing", Subject.SUPPLY)


def skip_as_closed(rows: BillRows, month: Month) -> None:
    skip_rows(rows, "closed", ALREADY_CLOSED.finding(msg("carried.already-closed", month=month), SKIPPED))


def skip_rows(rows: BillRows, kind: NonRecord, why: Finding) -> None:
    """Make these rows no bills of their run, like its total rows. Another month has them."""
    judgement, errors = Judgement([why]), RowErrors(non_record=kind)
    for page in rows.pages():
        bills = (row.bill._replace(errors=errors) for row in page)
        rows.table.replace(page, [Result(bill, NO_CHOICE, judgement) for bill in bills])


class Filed(NamedTuple):
    """What a closed month recorded of a bill that needed a decision."""

    decision: str
    codes: tuple[str, ...]
    estimated_total: Amount | None
    # What its invoice asked for and what the items came to, which only that month's whole table showed.
    invoice: tuple[Amount, Amount] | None = None
    # What was to be refunded for a misread meter. Later readings would suggest another amount.
    misread: int = 0
    # The amount that the reviewer typed. It is 0 on the other bills of a line that had one.
    typed: Amount | None = None


class BillBook(NamedTuple):
    """BillRows that were added together, and what judges them. A closed month has its own rates."""

    positions: range
    judge: BillJudge
    library: Library


@dataclass(frozen=True)
class History:
    # As they stand now: one that a later slip has put right is `ok`.
    results: BillRows
    # The run's own rows are those before this position.
    first: int
    # Oldest first.
    books: Sequence[BillBook] = ()
    # By position. A bill that the run lists again has what was decided on it too.
    filed: Mapping[int, Filed] = field(default_factory=dict)
    # By position, for each row of the run that lists a closed bill with other figures: what to say of it.
    changed: Mapping[int, Message] = field(default_factory=dict)
    # Those closed bills, which the table no longer has.
    replaced: Sequence[Result] = ()
    # The closed month whose bills the run's are. It is no part of the history.
    rechecked: Month | None = None
    # The reading months that the closed months account for.
    closed_months: Collection[Month] = ()
    # What the closed months had to refund or to bill, by key, as the last of them left each.
    claims: Mapping[str, Claim] = field(default_factory=dict)

    def holds(self, result: Result) -> bool:
        return result.position >= self.first

    def filed_as(self, result: Result) -> Filed | None:
        return self.filed.get(result.position)

    def was_found(self, position: int, code: FindingCode) -> bool:
        """Tell whether a row's month was closed with this finding on it."""
        return position in self.filed and code.name in self.filed[position].codes

    def was_accepted(self, position: int, code: FindingCode) -> bool:
        return self.was_found(position, code) and self.filed[position].decision in NO_ERROR
