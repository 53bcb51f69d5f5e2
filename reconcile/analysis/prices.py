"""A price with what it rests on, or the reason that there is none."""

from collections.abc import Iterable
from typing import NamedTuple

from reconcile.audit.results import Result
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, msg
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import Rated
from reconcile.tariff.prices import Adjustment

_STRONGEST_FIRST = (Basis.TARIFF, Basis.NOTICE, Basis.ESTIMATE, Basis.PEERS)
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
    if rated.case and rated.ruling.estimated:
        return Price(amounts_of(rated.case), Basis.ESTIMATE)
    return next((m for m in rated.missing if not m.estimate), rated.missing[0]).message


def own_price(result: Result) -> Price | Message:
    """On the bill's own tariff."""
    found = price_of(result.rated) if result.rated else why_not(result)
    if isinstance(found, Price) and result.findings and result.basis and result.basis not in PROVED:
        return found._replace(basis=result.basis)
    return found


def why_not(result: Result) -> Message:
    missing = (finding.message for finding in result.findings if finding.missing)
    return next(missing, None) or msg(f"status.{result.status}-means")
