"""How a run stands to the closed months: it checks one of them again, or it goes on from them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import CHANGED_AFTER_CLOSING, Filed
from reconcile.audit.ledgers import has_documents
from reconcile.audit.run_month import is_correction, month_of_terms, months_present, usual_months
from reconcile.jobs.history.closed_months import ClosedMonth
from reconcile.jobs.history.joining import is_same_month, listed_once
from reconcile.jobs.history.reading import Read, not_checked_again
from reconcile.jobs.history.repeats import Repeats, find_repeats, of_ledgers


class Meeting(NamedTuple):
    own: BillRows
    # The months that are the run's history, each with those of its rows that stand.
    history: dict[ClosedMonth, BillRows]
    # Those, and the later months of which the run only lists bills again.
    served: list[ClosedMonth]
    # The closed bills that a ledger lists again.
    repeats: Repeats
    # The closed month whose bills the run's are.
    rechecked: ClosedMonth | None


def meet(own: Read, months: Sequence[ClosedMonth]) -> Meeting:
    """Decide which months are the run's history, and which of its rows they have closed already."""
    invoiced = []
    if months and has_documents(own.rows):
        from reconcile.jobs.history.invoiced import skip_invoiced  # A plain check does without it.

        invoiced = skip_invoiced(own.rows, [month for month in months if not month.is_reopened])
    standing = {month: rows for month in months if (rows := _unless_replaced(month, own))}
    filed = {position: each for month in standing for position, each in month.filed.items()}
    closed = _in_force(standing, filed)
    repeats = find_repeats(own.rows, _joined(own, closed))
    if rechecked := _rechecked(own.rows, closed, repeats):
        standing = {month: rows for month, rows in standing.items() if month.month < rechecked.month}
    current = _as_last_closed(_in_force(standing, filed) if rechecked else closed)
    if current != closed:
        repeats = find_repeats(own.rows, _joined(own, current))
    repeats = of_ledgers(repeats, own.rows, _joined(own, current))
    new = own.rows.without(set(repeats.own.positions)) if repeats.own else own.rows
    latest = max(months_present(new), default=None)
    history = {
        month: rows
        for month, rows in (standing | current).items()
        if latest is None or month.month <= latest or max(month.reading_months) <= latest
    }
    served = [m for m in standing if m in history or m in invoiced or repeats.of(m.span).own]
    return Meeting(own=own.rows, history=history, served=served, repeats=repeats, rechecked=rechecked)


def _joined(own: Read, months: Mapping[ClosedMonth, BillRows]) -> BillRows:
    return BillRows.joined(own.rows.table, months.values())


def _unless_replaced(month: ClosedMonth, own: Read) -> BillRows | None:
    """Return its rows. A reopened month's give way to a run of the same bills."""
    if not month.is_reopened:
        return month.rows
    rows = not_checked_again(month.own, own.files)
    return None if is_same_month(rows, own.rows) else rows


def _in_force(
    months: Mapping[ClosedMonth, BillRows], filed: Mapping[int, Filed]
) -> dict[ClosedMonth, BillRows]:
    """Return the rows of those that are not reopened. Release 0.1.0 filed a ledger's bills every month."""
    closed = {month: rows for month, rows in months.items() if not month.is_reopened}
    return dict(zip(closed, listed_once(list(closed.values()), filed), strict=True))


def _as_last_closed(months: Mapping[ClosedMonth, BillRows]) -> dict[ClosedMonth, BillRows]:
    """Leave out the bills that a later month closed again with other figures."""
    current: dict[ClosedMonth, BillRows] = {}
    for month, rows in months.items():
        changed = [at for at, filed in month.filed.items() if CHANGED_AFTER_CLOSING.name in filed.codes]
        if changed and current:
            earlier = BillRows.joined(rows.table, current.values())
            replaced = set(find_repeats(BillRows(rows.table, changed), earlier).closed.positions)
            current = {each: own.without(replaced) for each, own in current.items()}
        current[month] = rows
    return current


def _rechecked(own: BillRows, closed: Mapping[ClosedMonth, BillRows], repeats: Repeats) -> ClosedMonth | None:
    """Return the last month with which the run shares over half of its bills, unless it goes on from there.

    A late batch of a month's bills shares few or none, and has that month as its history.
    """
    if not repeats.own or _goes_on(own, closed, repeats):
        return None
    found, unclosed = None, len(own.bills())
    for month, rows in closed.items():
        both = len(repeats.of(month.span).own)
        if 2 * both > min(len(rows.bills()), unclosed):
            found = month
        unclosed -= both
    return found


def _goes_on(own: BillRows, closed: Mapping[ClosedMonth, BillRows], repeats: Repeats) -> bool:
    """Tell whether the run has a new correction, or new bills of a month that is not closed."""
    new = own.without(set(repeats.own.positions)).bills()
    if any(new.terms(is_correction)):
        return True
    covered = {month for rows in closed.values() for month in usual_months(rows)}
    first, present = min(usual_months(repeats.closed), default=None), months_present(own)
    # A stray bill of some earlier month may have been added to a closed month's export.
    return any(
        month and month not in covered and (first is None or month > first or month in present)
        for month in set(new.terms(month_of_terms))
    )
