"""A ledger lists a bill of a closed month again, with other figures."""

from collections.abc import Iterator

from reconcile.audit.check import whole_run
from reconcile.audit.history import CHANGED_AFTER_CLOSING
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import DOUBT


@whole_run(CHANGED_AFTER_CLOSING)
def find_changed_bills(run: RunFacts) -> Iterator[Found]:
    """The row is checked like a new bill, and stands in the closed one's place."""
    for position, message in run.history.changed.items():
        yield run.table[position], CHANGED_AFTER_CLOSING.finding(message)._replace(order=DOUBT)
