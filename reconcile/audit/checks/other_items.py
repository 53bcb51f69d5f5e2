"""A total headed 請求額 may hold a lease. The supply's other bills tell how likely that is."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from reconcile.audit.bill.differences import NO_CAUSE, wrong_total
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.check import each_supply
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.supplies import Supply
from reconcile.core.findings import TOTAL, Finding
from reconcile.core.messages import msg

_LEAST_AGREEING = 2


def may_be_other_item(result: Result) -> Finding | None:
    return next((f for f in result.findings if f.line == TOTAL and f.code == UNEXPLAINED), None)


@each_supply(order=20, lone_rows=no_row)
def check_other_items(supply: Supply, run: RunFacts) -> Iterable[Found]:
    bills = supply.bills
    return _compare_differences(bills) if len(bills) > 1 and bills[0].bill.line_columns.mixed_total else ()


def _compare_differences(supply: Sequence[Result]) -> Iterator[Found]:
    doubtful = [(result, finding) for result in supply if (finding := may_be_other_item(result))]
    repeats = Counter(result.difference for result, _ in doubtful)
    agreeing = sum(result.difference == 0 for result in supply) if doubtful else 0
    for result, finding in doubtful:
        if (count := repeats[result.difference]) > 1:
            yield result, Finding(msg("finding.same-difference", count=count))
        elif result.bill.cell and result.amounts and agreeing >= max(_LEAST_AGREEING, len(doubtful) + 1):
            # A ledger's row of amounts that is the gas charge alone in most months is that in this one too.
            yield result, wrong_total(result.bill, result.amounts)._replace(overrules=(finding,))
            yield result, NO_CAUSE
