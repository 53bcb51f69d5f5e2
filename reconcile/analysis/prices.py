"""A price with what it rests on, or the reason that there is none."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.estimates.ladders import Allowed, AnyAdjustment
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import Basis, Finding
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.usage import possible_options
from reconcile.rating.case import Case, Grant
from reconcile.rating.library import Library
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import Rated
from reconcile.tariff.prices import Adjustment, Window

_STRONGEST_FIRST = (Basis.TARIFF, Basis.NOTICE, Basis.ESTIMATE, Basis.PEERS)
_MOST_OPTIONS = 6
_allowed, _any_adjustment = lru_cache(maxsize=4096)(Allowed), lru_cache(maxsize=4096)(AnyAdjustment)
_ON_LIKELY_OPTIONS = Finding(NOTHING, basis=Basis.ESTIMATE)
PROVED = frozenset({Basis.TARIFF, Basis.NOTICE})


class Price(NamedTuple):
    amounts: Amounts
    basis: Basis


def weakest(bases: Iterable[Basis]) -> Basis:
    return max(bases, key=_STRONGEST_FIRST.index)


def price_of(rated: Rated) -> Price | Message:
    if rated.amounts:
        sides = rated.amounts.case.pricing.sides
        noticed = any(side.edition.monthly or type(side.prices) is Adjustment for side in sides)
        return Price(rated.amounts, Basis.NOTICE if noticed else Basis.TARIFF)
    if rated.case and (rated.ruling.estimated or all(missing.answers for missing in rated.missing)):
        return Price(amounts_of(rated.case), Basis.ESTIMATE)
    return next((m for m in rated.missing if not m.estimate), rated.missing[0]).message


def own_price(result: Result) -> Price | Message:
    """On the bill's own tariff."""
    found = price_of(result.rated) if result.rated else why_not(result)
    if isinstance(found, Price) and result.findings and result.basis and result.basis not in PROVED:
        return found._replace(basis=result.basis)
    return found


def as_billed(result: Result) -> Price | Message:
    """As `own_price`, but at the unit price that the bills show, where ours is estimated or missing."""
    rated, price = result.rated, own_price(result)
    total = result.bill.total if result.likely is None else result.likely
    if rated is None or rated.case is None or rated.amounts or total is None:
        return price
    if result.basis is Basis.PEERS and not rated.case.pricing.split:
        case, prices = rated.case, rated.case.pricing.side.prices
        if isinstance(prices, Window) and prices.lowered_for:
            # A learnt adjustment would hide the subsidy that is inside these prices.
            case = case.with_side(subsidy=Grant(prices.lowered_for))
        return _giving(case, total, Basis.PEERS) or price
    return (rated.ruling.estimated and _giving(rated.case, total, Basis.ESTIMATE)) or price


@lru_cache(maxsize=20_000)
def _giving(case: Case, total: Amount, basis: Basis) -> Price | None:
    is_learnt = basis is Basis.PEERS
    ladder = _any_adjustment(case.pricing) if is_learnt else _allowed(case.pricing)
    if not (rungs := ladder.fitting(case, total, ladder.rungs)):
        return None
    rung = rungs[len(rungs) // 2] if is_learnt else min(rungs, key=abs)
    return Price(amounts_of(ladder.case(case, rung)), basis)


def why_not(result: Result) -> Message:
    missing = (finding.message for finding in result.findings if finding.missing)
    return next(missing, None) or msg(f"status.{result.status}-means")


def with_likely_options(results: Iterable[Result], library: Library) -> list[Result]:
    """Where a customer's options are not known, those that come nearest to the bill, as an estimate."""
    return [_with_options(result, library) if result.amounts is None else result for result in results]


def _with_options(result: Result, library: Library) -> Result:
    bill, tariff = result.bill, result.tariff
    unknown = frozenset(
        name for missing in (result.rated.missing if result.rated else ()) for name in missing.options
    )
    if not (unknown and tariff):
        return result
    known, trials = bill.particulars, []
    for options in possible_options(known.options, unknown, _MOST_OPTIONS):
        decided = known.options._replace(has=options.has, lacks=known.options.lacks | (unknown - options.has))
        other, rated = rate_bill(bill._replace(particulars=known._replace(options=decided)), tariff, library)
        if isinstance(price := price_of(rated), Price):
            trials.append((magnitude(price.amounts.total - (bill.total or 0)), other, rated))
    if not trials:
        return result
    _, bill, rated = min(trials, key=lambda trial: trial[0])
    return result.repriced(bill, rated, (*result.findings, _ON_LIKELY_OPTIONS))
