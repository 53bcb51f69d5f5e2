"""Adds a run's history to its table: the closed months, and then what the user names."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.invoice_total import wrong_invoice
from reconcile.audit.history import History
from reconcile.audit.payments.given import ClosedBooks
from reconcile.audit.results import BillJudge
from reconcile.audit.site_numbers import number_sites
from reconcile.books.claims import Claim
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding, differs
from reconcile.core.messages import Message, msg
from reconcile.folder.filing_writer import Served
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.closed_bills import Compared, skip_unchanged
from reconcile.jobs.history.closed_months import ClosedMonth, ClosedMonths, read_closed
from reconcile.jobs.history.filed_month import Libraries
from reconcile.jobs.history.joining import decided_again, with_payments, without_known, without_repeats
from reconcile.jobs.history.meeting import meet
from reconcile.jobs.history.parts import HistoryJudge, Part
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
    judge, closed = HistoryJudge(library, scope, own_judge, tick), ClosedMonths()
    if folder:
        closed = read_closed(folder, own, Libraries(library, loaded.rates.files, loaded.sources), tick)
    read = read_history(table, loaded.history, own.files, loaded.terms, loaded.sources.sheet, tick)
    earlier = (part.rows for month in closed.read for part in (month.given, month.own))
    number_sites(BillRows.joined(table, [own.rows, *earlier, read.rows]))
    met = meet(own, closed.read)
    if loaded.skips_closed:
        compared = skip_unchanged(met, loaded.terms.renaming)
    else:
        compared = Compared(changed={}, replaced=set(met.repeats.closed.positions), notices=[])
    parts = _judged(met.history, compared.replaced, judge)
    named = with_payments(parts, judge.new_part(read.rows, library, scope))
    parts, said = without_repeats([*parts, named], own.rows.bills())
    rows = BillRows.joined(table, (part.rows for part in parts))
    filed = {position: each for month in met.history for position, each in month.filed.items()}
    invoices = {position: each.invoice for position, each in filed.items() if each.invoice}
    table.add_findings(list(invoices), [_wrong_invoice(*amounts) for amounts in invoices.values()])
    claims, books, broken = _books_of(met.history) if met.history else ({}, [], [])
    history = History(
        claims=claims,
        results=rows,
        first=len(own.rows),
        books=[part.book for part in parts if part.rows],
        filed=filed | decided_again(filed, rows, own.rows),
        changed=compared.changed,
        replaced=list(BillRows(table, sorted(compared.replaced))) if compared.changed else (),
        rechecked=met.rechecked.month if met.rechecked else None,
        closed_months={*closed.spoilt, *(each for month in met.served for each in month.reading_months)},
    )
    table.keep_only(history.first, rows.positions)
    return Past(
        history=history,
        files=[
            *(file for month in met.served for file in (*month.own.files, *month.given.files)),
            *read.files,
        ],
        warnings=[
            *(folder.vanished().values() if folder else ()),
            *_doubts(met.history, bool(folder and folder.read_only)),
            *read.warnings,
            *said,
        ],
        notices=compared.notices,
        spoilt=[*closed.spoilt.values(), *broken],
        served=[month.served for month in met.served],
        books=books,
    )


def _books_of(
    months: Collection[ClosedMonth],
) -> tuple[Mapping[str, Claim], list[ClosedBooks], list[Message]]:
    from reconcile.jobs.history.filed_books import books_in, broken_balances, claims_in

    books = (books_in(month.source.filing, month.span) for month in months)
    filings = [month.source.filing for month in months]
    return claims_in(filings), list(filter(None, books)), list(broken_balances(filings))


def _judged(months: Mapping[ClosedMonth, BillRows], replaced: set[int], judge: HistoryJudge) -> list[Part]:
    """Return the months as parts, oldest first. Each comes after the history that it was closed with."""
    given, own = list[Part](), list[Part]()
    for month, rows in months.items():
        library, scope = month.source.library, month.source.scope
        given.append(judge.new_part(month.given.rows, library, scope))
        part = judge.part(rows.without(replaced) if replaced else rows, library, scope)
        own.append(part._replace(is_closed=not month.is_reopened))
    return list(chain(*zip(without_known(given, own), own, strict=True)))


def _doubts(months: Iterable[ClosedMonth], is_rerun: bool) -> Iterator[Message]:
    for filing in (month.source.filing for month in months):
        if filing.is_excerpt and not is_rerun:
            yield msg("carried.gone", month=filing.month, place=filing.id.place)
        if filing.reopening:
            yield msg("carried.reopened", month=filing.month)


def _wrong_invoice(asked: Amount, items: Amount) -> Finding:
    return wrong_invoice(differs("invoice_total", asked, items).message, asked, items)
