"""The billing system's master of rates against the tariffs, as the memo has it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.report.papers.memo.layout import Line, Table, bullets, column, sentence

if TYPE_CHECKING:
    from reconcile.audit.master.compare import Comparison


def master_compared(found: "Comparison", filed_in: Month | None) -> Iterator[Line | Table]:
    from reconcile.report.text import master as words  # Only a memo that has a master needs it.

    yield sentence(msg("memo.master"), "prose bold")._replace(extra_points=5, needs_next=True)
    if filed_in:
        yield sentence(msg("memo.master-filed", month=filed_in))._replace(needs_next=True)
    yield sentence(words.verdict(found))._replace(needs_next=bool(found.differences))
    columns = [column("contract"), column("month", 4), column("rate", 10), column("item", 5)]
    columns += column("master", 3, "sen"), column("filed", 3, "sen")
    yield Table(columns, [words.cells_of(each)[:-1] for each in found.differences])
    yield bullets(None, (*words.shared_causes(found), *words.not_compared(found), *found.notes))
