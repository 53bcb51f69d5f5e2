"""A bill is made out to a name that was only meant to hold the place."""

from collections.abc import Iterator

from reconcile.audit.check import each_bill
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import Finding, FindingCode, Subject
from reconcile.core.messages import msg

PLACEHOLDER_NAME = FindingCode("placeholder-name", Subject.SUPPLY, column="customer_name")


@each_bill(PLACEHOLDER_NAME)
def find_placeholder_name(result: Result, run: RunFacts) -> Iterator[Finding]:
    if result.bill.customer_name == "仮名":
        yield PLACEHOLDER_NAME.finding(msg("example.placeholder-name"))
