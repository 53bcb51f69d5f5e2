"""A customer's name changes from one month to the next."""

from collections.abc import Iterator
from itertools import pairwise

from reconcile.audit.check import each_supply
from reconcile.audit.results import Found
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.messages import msg

NAME_CHANGED = FindingCode("name-changed", Subject.SUPPLY, column="customer_name")


@each_supply(NAME_CHANGED)
def find_changed_names(supply: Supply, run: RunFacts) -> Iterator[Found]:
    for earlier, later in pairwise(supply.bills):
        if earlier.bill.customer_name != later.bill.customer_name:
            yield later, NAME_CHANGED.finding(msg("example.name-changed", was=earlier.bill.customer_name))
