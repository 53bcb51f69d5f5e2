"""The bills that a changeover touched, each with what either edition alone would give."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import SET_ASIDE
from reconcile.core.months import month_of
from reconcile.rating.case import Case, Pricing
from reconcile.rating.changeover import Crossing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import prorated_days
from reconcile.rating.price import price, total_for
from reconcile.rating.rate import case_of
from reconcile.rating.split import split_volumes
from reconcile.tariff.terms import Citation, Edition

# The branches of a changeover rule, and then the bills that it does not touch.
_SPLITS = ("split", "split-one-basic", "split-prorated", "split-prorated-one-basic", "split-unpriced")
_UNTOUCHED = ("before", "after", "other")
_KINDS = (*_SPLITS, "earlier", "old-tax", "later", *_UNTOUCHED)
_Volumes = tuple[Amount | None, Amount | None]


class Branch(NamedTuple):
    """The part of a revision's changeover rule that a bill falls under."""

    kind: str
    utility: str = ""
    day: date | None = None
    clause: Citation | None = None
    # The rule names the prices for a split period that ends in a later month than the revision's.
    has_later_prices: bool = False

    @property
    def is_touched(self) -> bool:
        return self.kind not in _UNTOUCHED

    def order(self) -> tuple[object, ...]:
        return self.day or date.max, self.utility, _KINDS.index(self.kind), self[4], self.clause or ()


class Changed(NamedTuple):
    result: Result
    crossing: Crossing
    clause: Citation | None
    volumes: _Volumes
    old_alone: Amount | None
    new_alone: Amount | None


def _crosses_revision(ruling: Ruling | None) -> bool:
    """The first day of a tariff's first edition is no revision, if it is only the day it is tried from."""
    crossed = ruling.crossing if ruling else None
    return crossed is not None and bool(crossed.earlier or crossed.edition.stated_day)


def touched(rows: BillRows) -> BillRows:
    """Return the bills that stand and that a changeover rule touched."""
    rows = rows.where(rows.choices(lambda choice: _crosses_revision(choice.ruling)))
    return rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE))


def branch_of(result: Result, revisions: Sequence[Edition]) -> Branch:
    """Return its branch. One that no rule touched is placed before or after its tariff's `revisions`."""
    ruling = result.ruling
    if ruling and ruling.crossing and _crosses_revision(ruling) and result.status not in SET_ASIDE:
        return _branch(ruling, ruling.crossing, result.amounts.case if result.amounts else None)
    if ruling is None or not revisions or result.status in SET_ASIDE:
        return Branch("other")
    begun = [edition for edition in revisions if edition.effective <= ruling.period.end]
    edition = begun[-1] if begun else revisions[0]
    return Branch("after" if begun else "before", edition.utility, edition.effective)


@lru_cache(maxsize=20_000)
def _branch(ruling: Ruling, crossed: Crossing, case: Case | None) -> Branch:
    edition, terms = crossed.edition, crossed.terms
    branch = Branch(crossed.outcome, edition.utility, edition.effective, edition.cite("changeover"))
    if terms is None and crossed.outcome == "earlier":
        return branch._replace(kind="old-tax", clause=None)
    if terms is None:
        return branch._replace(clause=Citation("", "assumed"))
    if crossed.outcome != "split":
        return branch
    if case is None:
        return branch._replace(kind="split-unpriced")
    rule = price(case).charges.rule
    kind = "split" if case.pricing.prorated_days is None else "split-prorated"
    return branch._replace(
        kind=f"{kind}-one-basic" if rule in ("split_equal", "split_prorated_equal") else kind,
        clause=edition.cite(rule) if isinstance(rule, str) else rule,
        has_later_prices=bool(terms.new_prices_until) and ruling.price_month > month_of(edition.effective),
    )


def volumes_of(crossed: Crossing, usage: Amount) -> _Volumes:
    """Return V₁ and V₂. A period that is not split has only one of them."""
    if crossed.terms and crossed.outcome == "split":
        return split_volumes(crossed.edition, crossed.terms, usage, crossed.old_days, crossed.new_days)
    return (usage, None) if crossed.outcome == "earlier" else (None, usage)


def changeovers(results: Iterable[Result], library: Library) -> Iterator[Changed]:
    for result in results:
        ruling = result.ruling
        if ruling is None or (crossed := ruling.crossing) is None:
            continue
        clause = _branch(ruling, crossed, result.amounts.case if result.amounts else None).clause
        alone = (_alone(library, result, ruling, edition) for edition in (crossed.earlier, crossed.edition))
        yield Changed(result, crossed, clause, volumes_of(crossed, result.bill.volume or 0), *alone)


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
