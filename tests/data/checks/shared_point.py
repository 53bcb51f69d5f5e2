"""One supply point is billed to two customers for the same days."""

from collections.abc import Iterator

from reconcile.audit.check import whole_run
from reconcile.audit.results import Found, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import FindingCode, Subject
from reconcile.core.messages import msg

SHARED_POINT = FindingCode("shared-point", Subject.SUPPLY, column="supply_point")


@whole_run(SHARED_POINT)
def find_shared_points(run: RunFacts) -> Iterator[Found]:
    for rows in run.with_history.grouped_by(lambda row: row.bill.supply_point):
        for row in rows:
            for other in rows:
                if other.month == row.month and other.bill.customer_id != row.bill.customer_id:
                    yield row, SHARED_POINT.finding(msg("example.shared-point", other=place_of(other)))
