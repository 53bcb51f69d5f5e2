"""A ledger's rows whose invoices are in another month's filing, or in the history."""

from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.unconfirmed_scan import UNCONFIRMED_SCAN
from reconcile.audit.history import skip_as_closed
from reconcile.audit.ledgers import DOCUMENTED, LEDGER_DIFFERS
from reconcile.audit.ledgers.comparing import differences, finding_on, in_words
from reconcile.audit.ledgers.entries import documented_among, set_aside
from reconcile.audit.ledgers.likeness import month_in
from reconcile.audit.ledgers.pairing import Pair, entries_among, invoices_among, pair_up
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Result
from reconcile.core.findings import SKIPPED
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.jobs.history.closed_months import ClosedMonth
from reconcile.jobs.history.joining import as_paid
from reconcile.jobs.history.parts import Part


def pairs_between(entries: BillRows, invoices: BillRows) -> list[Pair]:
    """Return the pairs of the first rows' entries and the others' invoices."""
    # Bills that are alike from month to month must not pass for another month's.
    ledgers = pair_up(entries_among(entries), invoices_among(invoices), documented_among(invoices))
    return [pair for ledger in ledgers for pair in ledger.pairs]


def skip_invoiced(own: BillRows, months: Sequence[ClosedMonth]) -> list[ClosedMonth]:
    """Set aside the rows whose invoices these months were closed on, and return the months that have any."""
    table, found = own.table, []
    for month in months:
        _set_aside_as_filed(month)
    closed = BillRows.joined(table, (month.rows for month in months))
    pairs = pairs_between(own, closed)
    known = _entered(documented_among(closed)) if pairs else set()
    for month in months:
        if of_month := [pair for pair in pairs if pair.invoice.position in month.span]:
            _skip(own, month, of_month, known)
            found.append(month)
    if found and not own.bills():
        files = tuple(dict.fromkeys(own.terms(attrgetter("layout.file"))))
        raise ReconcileError(msg("entry.all-closed", files=files, months=tuple(m.month for m in found)))
    return found


def _skip(own: BillRows, month: ClosedMonth, pairs: Sequence[Pair], known: set[Hashable]) -> None:
    """A row that differs is raised once: not if a month was closed with it just as it is."""
    table, said = own.table, [(pair, finding_on(pair, differences(pair))) for pair in pairs]
    set_aside(table, ((pair.entry, finding) for pair, finding in said))
    settled = [
        pair for pair, finding in said if finding.status is SKIPPED or _as_entered(pair.entry) in known
    ]
    skip_as_closed(BillRows(table, sorted(pair.entry.position for pair in settled)), month.month)
    paid = [p for p in settled if p.entry.bill.paid_date and not (p.invoice.bill.paid_date or p.is_open)]
    bills = (as_paid(pair.invoice.bill, pair.entry.bill) for pair in paid)
    table.replace([pair.invoice for pair in paid], [Result(bill, NO_CHOICE, NOT_JUDGED) for bill in bills])


def skip_entered_again(own: BillRows, month: ClosedMonth) -> None:
    """Skip the rows that the month was closed with, whose invoices are given again beside them."""
    known, rows = _entered(documented_among(month.rows)), documented_among(own)
    skip_as_closed(rows.where(_as_entered(row) in known for row in rows), month.month)


def _set_aside_as_filed(month: ClosedMonth) -> None:
    """A row that differed from an earlier month's invoice looks like a bill among its own month's files."""
    table, codes = month.rows.table, {LEDGER_DIFFERS.name, UNCONFIRMED_SCAN.name}
    rows = BillRows(table, [at for at, filed in month.filed.items() if codes.intersection(filed.codes)])
    said = DOCUMENTED.finding(msg("finding.documented-row"), SKIPPED)
    set_aside(table, ((row, said) for row in entries_among(rows)))


def _as_entered(row: Result) -> Hashable:
    bill = row.bill
    return bill.page, bill.customer_id, month_in(bill), bill.stated_total, bill.volume


def _entered(rows: Iterable[Result]) -> set[Hashable]:
    return set(map(_as_entered, rows))


def late_changes(closed: Result, invoice: Result) -> tuple[Message, ...]:
    """Return how an invoice differs from the ledger's row that its month was closed on."""
    found = differences(Pair(closed, invoice, month_in(invoice.bill)))
    return in_words(closed.bill, found)


def without_entered(parts: Sequence[Part], own: BillRows) -> set[int]:
    """Return the positions of the rows, in a history that was never closed, that other rows stand for.

    A row of the run's own ledger whose invoice is in such a history is set aside.
    """
    table = own.table
    given = BillRows.joined(table, (part.rows for part in parts if not part.is_closed))
    closed = BillRows.joined(table, (part.rows for part in parts if part.is_closed))
    gone = {pair.invoice.position for pair in pairs_between(closed, given)}
    given = given.without(gone)
    pairs = pairs_between(own, given)
    set_aside(table, ((pair.entry, finding_on(pair, differences(pair))) for pair in pairs))
    invoices = BillRows.joined(table, (own, closed, given))
    return gone | {pair.entry.position for pair in pairs_between(given, invoices)}
