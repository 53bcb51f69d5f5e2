"""A ledger of an invoice's utility and month was given, and lacks it."""

from collections.abc import Iterator

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.ledgers import NOT_IN_LEDGER
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import SET_ASIDE


@whole_run(NOT_IN_LEDGER, stage=Stage.DOUBTS)
def find_unentered_invoices(run: RunFacts) -> Iterator[Found]:
    """A ledger is right to lack the second copy of an invoice."""
    for position, finding in run.not_in_ledger.items():
        row = run.table[position]
        if row.status not in SET_ASIDE and DUPLICATE.name not in row.codes:
            yield row, finding
