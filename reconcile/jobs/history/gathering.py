"""Adds a run's history to its table: the closed months, and then what the user names."""

from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.invoice_total import wrong_invoice
from reconcile.audit.history import History
from reconcile.audit.payments.given import ClosedBooks
from reconcile.audit.results import BillJudge
from reconcile.audit.site_numbers import number_sites
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding, differs
from reconcile.core.messages import Message
from reconcile.folder.filing_writer import Served
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.joining import decided_again, with_payments, without_repeats
from reconcile.jobs.history.parts import Closed, HistoryJudge
from reconcile.jobs.history.reading import Read, Tick, read_history
from reconcile.jobs.loading import Loaded


class Past(NamedTuple):
    history: History
    files: list[InputFile]
    warnings: list[Message]
    notices: list[Message]
    # Closed months that could not be read, and those that were.
    spoilt: list[Message]
    served: list[Served]
    books: list[ClosedBooks]


def gather_history(loaded: Loaded, own: Read, own_judge: BillJudge, tick: Tick) -> Past:
    """Add and judge the history. Of the `own` rows, which are yet to be judged, skip the closed ones."""
    table, library, scope, folder = own.rows.table, loaded.rates.library, loaded.scope, loaded.folder
    judge, in_folder = HistoryJudge(library, scope, own_judge, tick), None
    if folder:
        from reconcile.jobs.history.from_folder import FolderHistory  # A plain check does without it.

        in_folder = FolderHistory(folder, loaded, own, tick)
    read = read_history(table, loaded.history, own.files, loaded.terms, loaded.sources.sheet, tick)
    number_sites(BillRows.joined(table, [own.rows, *(in_folder.rows if in_folder else ()), read.rows]))
    closed = in_folder.judged(judge, read.rows) if in_folder else Closed()
    named = with_payments(closed.parts, judge.new_part(read.rows, library, scope))
    parts, said = without_repeats([*closed.parts, named], own.rows.bills())
    rows = BillRows.joined(table, (part.rows for part in parts))
    invoices = {position: each.invoice for position, each in closed.filed.items() if each.invoice}
    table.add_findings(list(invoices), [_wrong_invoice(*amounts) for amounts in invoices.values()])
    history = History(
        claims=closed.claims,
        results=rows,
        first=len(own.rows),
        books=[part.book for part in parts if part.rows],
        filed=closed.filed | decided_again(closed.filed, rows, own.rows),
        changed=closed.changed,
        replaced=list(BillRows(table, sorted(closed.replaced))) if closed.changed else (),
        rechecked=closed.rechecked,
        closed_months=closed.months,
    )
    table.keep_only(history.first, rows.positions)
    return Past(
        history=history,
        files=[*closed.files, *read.files],
        warnings=[*closed.warnings, *read.warnings, *said],
        notices=closed.notices,
        spoilt=closed.spoilt,
        served=closed.served,
        books=closed.books,
    )


def _wrong_invoice(asked: Amount, items: Amount) -> Finding:
    return wrong_invoice(differs("invoice_total", asked, items).message, asked, items)
