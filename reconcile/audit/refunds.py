"""What is to be refunded or billed, by customer."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from reconcile.audit.across.supplies import utility_of
from reconcile.audit.results import Result
from reconcile.audit.totals import Tally, is_charged_wrongly
from reconcile.core.exact import Amount
from reconcile.core.findings import WRONG
from reconcile.tariff.catalogue import Catalogue


@dataclass(slots=True)
class Refund:
    results: list[Result] = field(default_factory=list)
    gas: Tally = field(default_factory=Tally)
    late: Tally = field(default_factory=Tally)
    billed_twice: Amount = 0


def refunds(results: Iterable[Result], catalogue: Catalogue) -> list[Refund]:
    by_customer: defaultdict[object, Refund] = defaultdict(Refund)
    for result in results:
        twice = "duplicate" in result.codes
        if twice or result.status in WRONG:
            customer = result.bill.customer_id
            refund = by_customer[(utility_of(result, catalogue), customer) if customer else result]
            refund.results.append(result)
            refund.late.add(0, result.late.difference)
            if twice:
                refund.billed_twice += result.bill.total or 0
            elif is_charged_wrongly(result):
                refund.gas.add(0, result.difference or 0)
    return sorted(
        by_customer.values(),
        key=lambda r: (r.gas.over + r.late.over + r.billed_twice, r.gas.under + r.late.under),
        reverse=True,
    )
