"""Adds a run's history to its table: the closed months, and then what the user names."""

from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.invoice_total import wrong_invoice
from reconcile.audit.history import History
from reconcile.audit.results import BillJudge
from reconcile.audit.site_numbers import number_sites
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding, differs
from reconcile.core.messages import Message
from reconcile.folder.filing_writer import Served
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.closed_months import Closed, read_closed
from reconcile.jobs.history.filed_month import Libraries
from reconcile.jobs.history.joining import decided_again, with_payments, without_repeats
from reconcile.jobs.history.parts import HistoryJudge
from reconcile.jobs.history.reading import Read, Tick, read_history
from reconcile.jobs.loading import Loaded


class Past(NamedTuple):
    history: History
    files: list[InputFile]
    warnings: list[Message]
    # Closed months that could not be read.
    spoilt: list[Message]
    served: list[Served]


def gather_history(loaded: Loaded, own: Read, own_judge: BillJudge, tick: Tick) -> Past:
    table, library, scope = own.rows.table, loaded.rates.library, loaded.scope
    judge, closed = HistoryJudge(library, scope, own_judge, tick), Closed()
    if loaded.folder:
        libraries = Libraries(library, loaded.rates.files, loaded.sources)
        closed = read_closed(loaded.folder, own, libraries, judge, tick)
    read = read_history(table, loaded.history, own.files, loaded.terms, loaded.sources.sheet, tick)
    named = with_payments(closed.parts, judge.new_part(read.rows, library, scope))
    number_sites(BillRows.joined(table, [own.rows, *(part.rows for part in closed.parts), named.rows]))
    parts, said = without_repeats([*closed.parts, named], own.rows)
    rows = BillRows.joined(table, (part.rows for part in parts))
    invoices = {position: filed.invoice for position, filed in closed.filed.items() if filed.invoice}
    table.add_findings(list(invoices), [_wrong_invoice(*amounts) for amounts in invoices.values()])
    history = History(
        results=rows,
        first=len(own.rows),
        books=[part.book for part in parts if part.rows],
        filed=closed.filed | decided_again(closed.filed, rows, own.rows),
    )
    table.keep_only(history.first, rows.positions)
    return Past(
        history=history,
        files=[*closed.files, *read.files],
        warnings=[*closed.warnings, *read.warnings, *said],
        spoilt=closed.spoilt,
        served=closed.served,
    )


def _wrong_invoice(asked: Amount, items: Amount) -> Finding:
    return wrong_invoice(differs("invoice_total", asked, items).message, asked, items)
