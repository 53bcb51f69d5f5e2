"""How far each root cause reaches: in which of the export's rows, and since which month."""

from collections.abc import Sequence
from dataclasses import replace

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.causes.where import columns_to_search, where_of
from reconcile.audit.history import History
from reconcile.intake.bills.code_columns import CodeColumn


def with_extents(causes: Sequence[RootCause], history: History, own: Sequence[CodeColumn]) -> list[RootCause]:
    columns = columns_to_search(own) if any(cause.spared for cause in causes) else []
    return [
        replace(cause, where=where_of(cause.bills, cause.spared, columns) if cause.spared else None)
        for cause in causes
    ]
