"""What becomes of the closed bills that a ledger lists again: each is skipped, or else it has changed."""

from array import array
from typing import NamedTuple

from reconcile.audit.bill.shown import with_own_columns
from reconcile.audit.bill_table import BillRows
from reconcile.audit.decided import state_name
from reconcile.audit.history import skip_as_closed
from reconcile.audit.ledgers import has_documents
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Result
from reconcile.core.decisions import Decision
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.history.closed_months import ClosedMonth
from reconcile.jobs.history.differences import Reworded, differences, reworded_between
from reconcile.jobs.history.joining import as_paid
from reconcile.jobs.history.meeting import Meeting
from reconcile.jobs.history.repeats import Repeats


class Compared(NamedTuple):
    # What to say of each row that differs from its closed bill, by its position.
    changed: dict[int, Message]
    # The positions of the closed bills whose places the run's rows take.
    replaced: set[int]
    notices: list[Message]


def skip_unchanged(met: Meeting, renaming: Renaming) -> Compared:
    """Skip each row that is as it was closed. A day of payment that it has gained goes to the closed bill."""
    found, months, skipped = Compared(changed={}, replaced=set(), notices=[]), [], 0
    for month in met.served:
        reworded = reworded_between(month.source.terms.renaming, renaming)
        if unchanged := _compare(month, met.repeats.of(month.span), reworded, found):
            skip_as_closed(unchanged, month.month)
            if has_documents(unchanged):
                from reconcile.jobs.history.invoiced import (
                    skip_entered_again,
                )  # A plain check does without it.

                skip_entered_again(met.own, month)
            months.append(month.month)
            skipped += len(unchanged)
    if skipped:
        named = months[0] if len(months) == 1 else msg("carried.months", first=months[0], last=months[-1])
        found.notices.append(msg("carried.closed-rows", months=named, count=skipped))
    return found


def _compare(month: ClosedMonth, repeats: Repeats, reworded: Reworded, found: Compared) -> BillRows:
    """Add the rows that have changed to what is `found`, and return the others."""
    table, unchanged = repeats.own.table, array("I")
    for closed_rows, own_rows in zip(repeats.closed.pages(), repeats.own.pages(), strict=True):
        unpaid, paid = [], []
        for closed, own in zip(closed_rows, own_rows, strict=True):
            if changes := _changes(closed, own, reworded):
                found.changed[own.position] = _changed(month, closed, changes)
                found.replaced.add(closed.position)
                continue
            unchanged.append(own.position)
            if own.bill.paid_date and not closed.bill.paid_date:
                unpaid.append(closed)
                paid.append(Result(as_paid(closed.bill, own.bill), NO_CHOICE, NOT_JUDGED))
        table.replace(unpaid, paid)
    return BillRows(table, unchanged)


def _changes(closed: Result, own: Result, reworded: Reworded) -> tuple[Message, ...]:
    if closed.bill.page or not own.bill.page:
        # Pricing gave the closed bill the options that its own lines show.
        pricing = closed.ruling and closed.ruling.pricing
        then, now = (with_own_columns(row.bill, pricing) if pricing else row.bill for row in (closed, own))
        return differences(then, now, reworded)
    from reconcile.jobs.history.invoiced import late_changes  # A plain check does without it.

    return late_changes(closed, own)


def _changed(month: ClosedMonth, closed: Result, changes: tuple[Message, ...]) -> Message:
    changed = msg("carried.changed", month=month.month, changes=changes)
    filed = month.filed.get(closed.position)
    if filed and filed.decision in (Decision.REFUND, Decision.REBILL):
        return msg("carried.changed-owed", changed=changed, decision=state_name(Decision(filed.decision)))
    return changed
