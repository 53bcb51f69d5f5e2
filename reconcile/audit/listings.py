"""Figures for the sheets that look at the results another way: changeovers, and refunds by customer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reconcile.audit.differences import case_for
from reconcile.audit.results import WRONG, Result
from reconcile.audit.summary import Tally, is_charged_wrongly
from reconcile.audit.supplies import utility_of
from reconcile.exact import Amount, Number
from reconcile.rating.case import Case, Setting
from reconcile.rating.changeover import Crossing
from reconcile.rating.decide import Basis, Decider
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


def changeovers(results: Iterable[Result], decider: Decider) -> Iterator[Changed]:
    for result in results:
        basis = result.basis
        if basis is None or (crossed := basis.crossing) is None:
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
        alone = (_alone(decider, result, basis, edition) for edition in (crossed.earlier, crossed.edition))
        yield Changed(result, crossed, clause, volumes, *alone)


def _alone(decider: Decider, result: Result, basis: Basis, edition: Edition | None) -> Amount | None:
    """On a split bill each edition keeps the prices that its side has."""
    if edition is None:
        return None
    side, missing = decider.side(
        edition, basis.tariff.plan, basis.price_month, basis.reading_month, basis.annual
    )
    if result.amounts and (split := result.amounts.case.setting.split):
        side, missing = split.old if edition is split.old.edition else result.amounts.case.setting.side, ()
    if missing or not side.tables:
        return None
    period = basis.period
    setting = Setting(
        side, None, prorated_days(edition.proration, period.kind, basis.days, period.utility_caused)
    )
    case = case_for(result.bill, replace(basis, setting=setting))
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
