"""How far each root cause reaches: in which of the export's rows, and since which month."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.causes.where import columns_to_search, where_of
from reconcile.audit.results import CORRECTED
from reconcile.core.findings import OK
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.code_columns import CodeColumn

# So many of its first customers are looked up, and this share of their bills before must be right.
_CUSTOMERS, _LEAST_RIGHT = 200, 0.9


def with_extents(causes: Sequence[RootCause], rows: BillRows, own: Sequence[CodeColumn]) -> list[RootCause]:
    """Return the causes with their `where` and `since`. `rows` are the run's and the history's."""
    columns = columns_to_search(own) if any(cause.spared for cause in causes) else []
    has_months = len(set(rows.choices(attrgetter("month"))) - {None}) > 1
    caused = rows.where(rows.judgements(lambda j: j.findings.cause_ids)) if has_months else None
    return [
        replace(
            cause,
            where=where_of(cause.bills, cause.spared, columns) if cause.spared else None,
            since=_since(cause, caused, rows) if caused else None,
        )
        for cause in causes
    ]


def _since(cause: RootCause, caused: BillRows, rows: BillRows) -> Message | None:
    """Return its first month. That is when it began only if the same customers' bills before were right."""
    cause_id = cause.id
    own = caused.where(caused.judgements(lambda judgement: cause_id in judgement.findings.cause_ids))
    months = set(filter(None, own.choices(attrgetter("month"))))
    first = min(months)
    earliest = islice(own.where(own.choices(lambda choice: choice.month == first)), _CUSTOMERS)
    earlier = [
        (row.month, row.status is OK and CORRECTED not in row.codes)
        for row in rows.of_customers({row.bill.customer_id for row in earliest if row.bill.customer_id})
        if row.month and row.month < first and row.tariff and row.tariff.id == cause.tariff
        if row.expected is not None
    ]
    if earlier:
        last = max(month for month, _ in earlier)
        are_right = [is_right for month, is_right in earlier if month == last]
        if sum(are_right) >= _LEAST_RIGHT * len(are_right):
            return msg("root.since", month=first) if first.since(last) == 1 else msg("root.after", month=last)
    return msg("root.since-at-least", month=first) if len(months) > 1 else None
