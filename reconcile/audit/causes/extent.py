"""How far each root cause reaches: in which of the export's rows, and since which month."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.root_cause import RootCause, by_cause
from reconcile.audit.causes.where import columns_to_search, where_of
from reconcile.audit.results import CORRECTED, Result
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.code_columns import CodeColumn

# So many of its first customers are looked up, and this share of their bills before must lack it.
_CUSTOMERS, _LEAST_RIGHT = 200, 0.9


def with_extents(causes: Sequence[RootCause], rows: BillRows, own: Sequence[CodeColumn]) -> list[RootCause]:
    """Return the causes with their `where` and `since`. `rows` are the run's and the history's."""
    columns = columns_to_search(own) if any(cause.spared for cause in causes) else []
    since = _beginnings(causes, rows) if len(set(rows.choices(attrgetter("month"))) - {None}) > 1 else {}
    return [
        replace(
            cause,
            where=where_of(cause.bills, cause.spared, columns) if cause.spared else None,
            since=since.get(cause),
        )
        for cause in causes
    ]


class _Seen(NamedTuple):
    """The months in which a cause is seen, and some of the customers that have it in the first."""

    months: set[Month]
    customers: set[str]


def _beginnings(causes: Sequence[RootCause], rows: BillRows) -> dict[RootCause, Message | None]:
    having = by_cause(rows)
    seen = {cause: _seen(having[cause.id]) for cause in causes}
    # Looked up at once, since each look goes through the whole table.
    theirs = rows.of_customers(set[str]().union(*(own.customers for own in seen.values())))
    return {cause: _since(cause, own, theirs) for cause, own in seen.items()}


def _seen(own: BillRows) -> _Seen:
    months = set(filter(None, own.choices(attrgetter("month"))))
    first = min(months)
    earliest = own.where(own.choices(lambda choice: choice.month == first))[:_CUSTOMERS]
    return _Seen(months, {row.bill.customer_id for row in earliest if row.bill.customer_id})


def _is_free_of(cause: RootCause, row: Result) -> bool:
    """Tell whether an earlier bill is right, or is wrong only by causes that cannot be this one."""
    if not row.findings.cause_ids:
        return row.difference == 0 and CORRECTED not in row.codes
    return all(f.is_certain or f.code != cause.code for f in row.findings if f.cause_id)


def _since(cause: RootCause, seen: _Seen, rows: Sequence[Result]) -> Message | None:
    """Return its first month. That is when it began only if the same customers' bills before lacked it."""
    first = min(seen.months)
    earlier = [
        (row.month, _is_free_of(cause, row))
        for row in rows
        if row.bill.customer_id in seen.customers and row.month and row.month < first
        if row.tariff and row.tariff.id in cause.tariffs and row.expected is not None
    ]
    if earlier:
        last = max(month for month, _ in earlier)
        are_right = [is_right for month, is_right in earlier if month == last]
        if sum(are_right) >= _LEAST_RIGHT * len(are_right):
            return msg("root.since", month=first) if first.since(last) == 1 else msg("root.after", month=last)
    return msg("root.since-at-least", month=first) if len(seen.months) > 1 else None
