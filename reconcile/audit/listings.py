"""Figures for the sheets that look at the results another way: changeovers, and refunds by customer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reconcile.audit.across.supplies import utility_of
from reconcile.audit.bill.differences import case_for
from reconcile.audit.results import WRONG, Result
from reconcile.audit.totals import Tally, is_charged_wrongly
from reconcile.core.exact import Amount, Number
from reconcile.rating.case import Case, Pricing
from reconcile.rating.changeover import Crossing
from reconcile.rating.decide import Library, Ruling
from reconcile.rating.period import prorated_days
from reconcile.rating.price import price, total_for
from reconcile.rating.split import split_volumes
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Citation, Edition


class Changed(NamedTuple):
    result: Result
    crossing: Crossing
    clause: Citation
    volumes: tuple[Number | None, Number | None]
    old_alone: Amount | None
    new_alone: Amount | None


def changeovers(results: Iterable[Result], library: Library) -> Iterator[Changed]:
    for result in results:
        ruling = result.ruling
        if ruling is None or (crossed := ruling.crossing) is None:
            continue
        usage, clause = result.bill.priced_usage or 0, crossed.edition.cite("changeover")
        volumes: tuple[Number | None, Number | None] = (
            (usage, None) if crossed.outcome == "earlier" else (None, usage)
        )
        if crossed.terms and crossed.outcome == "split":
            volumes = split_volumes(crossed.edition, crossed.terms, usage, crossed.old_days, crossed.new_days)
            if result.amounts:
                rule = price(result.amounts.case).charges.rule
                clause = crossed.edition.cite(rule) if isinstance(rule, str) else rule
        alone = (_alone(library, result, ruling, edition) for edition in (crossed.earlier, crossed.edition))
        yield Changed(result, crossed, clause, volumes, *alone)


def _alone(library: Library, result: Result, ruling: Ruling, edition: Edition | None) -> Amount | None:
    """On a split bill each edition keeps the prices that its side has."""
    if edition is None:
        return None
    side, missing = library.side(
        edition, ruling.tariff.plan, ruling.price_month, ruling.reading_month, ruling.annual
    )
    if result.amounts and (split := result.amounts.case.pricing.split):
        side, missing = split.old if edition is split.old.edition else result.amounts.case.pricing.side, ()
    if missing or not side.tables:
        return None
    period = ruling.period
    pricing = Pricing(
        side, None, prorated_days(edition.proration, period.kind, ruling.days, period.utility_caused)
    )
    case = case_for(result.bill, replace(ruling, pricing=pricing))
    return total_for(case) if isinstance(case, Case) else None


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
