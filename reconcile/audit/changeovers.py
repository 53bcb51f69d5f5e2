"""The bills that a changeover touched, each with what either edition alone would give."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Number
from reconcile.rating.case import Case, Pricing
from reconcile.rating.changeover import Crossing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import prorated_days
from reconcile.rating.price import price, total_for
from reconcile.rating.rate import case_of
from reconcile.rating.split import split_volumes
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
        usage, clause = result.bill.volume or 0, crossed.edition.cite("changeover")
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
    case = case_of(
        pricing, result.bill.volume or 0, result.bill.particulars, ruling.days, ruling.reading_month
    )
    return total_for(case) if isinstance(case, Case) else None
