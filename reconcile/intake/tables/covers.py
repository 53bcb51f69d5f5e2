"""Tells a cover, whose figures only sum up the bills that were read, from a bill that was left out."""

from collections.abc import Sequence

from reconcile.core.exact import Amount
from reconcile.core.messages import msg
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.records import InputFile


def without_sums(left: LeftOut, files: Sequence[InputFile]) -> LeftOut:
    """Return it without the suspects whose amounts are what these files' bills add up to."""
    if not left.is_open:
        return left
    layouts = [layout for file in files for layout in file.layouts]
    groups = [layouts, *(file.layouts for file in files), *([layout] for layout in layouts)]
    bills_by_sum = {sum(each.billed for each in group): sum(each.bills for each in group) for group in groups}
    sums = {*bills_by_sum, *_sums_of("invoice_total", files), *_sums_of("total_before_tax", files)}
    usages = _sums_of("usage", files)
    # One bill's amount again may as well be a second bill, unless it is called a total.
    rest = [row for row in left.suspects if not row.amount or bills_by_sum.get(row.amount, 0) < 2]
    totals = [
        row for row in rest if row.is_total and row.amount not in sums and row.total_usage not in usages
    ]
    if sum(row.amount or 0 for row in totals) in sums:
        totals = []
    unexplained = set(totals)
    suspects = tuple(row for row in rest if not row.is_total or row in unexplained)
    return left._replace(suspects=suspects, reason=left.reason if suspects else msg("left.adds-up"))


def _sums_of(key: str, files: Sequence[InputFile]) -> set[Amount]:
    each = [file.summed.get(key, 0) for file in files]
    return {*each, sum(each)} - {0}
