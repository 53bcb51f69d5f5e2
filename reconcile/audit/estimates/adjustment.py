"""A month without import prices: all bills of a tariff share one adjustment, so infer it from them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from reconcile.audit.results import Found, Result
from reconcile.core.exact import Amount
from reconcile.core.findings import REVIEW, UNVERIFIABLE, Finding
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.rating.case import Case, Grant
from reconcile.rating.price import total_for
from reconcile.tariff.prices import Adjustment, Prices
from reconcile.tariff.terms import Edition

_WIDEST_YEN = 300
_SAMPLE = 24

Observed = tuple[Case, Amount]


class Inference(NamedTuple):
    """The adjustment in yen per m³ lies between `low` and `high`. Both are None if no majority shares one."""

    edition: Edition
    month: Month
    low: Amount | None
    high: Amount | None
    bills: int
    outliers: int


def infer_prices(results: Iterable[Result], prices: Prices) -> Iterator[tuple[Inference, list[Found]]]:
    groups: defaultdict[tuple[Edition, Month, object], defaultdict[Observed, list[Result]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for result in results:
        ruling = result.ruling
        if (
            ruling is None
            or not ruling.missing
            or ruling.pricing is None
            or result.status not in (UNVERIFIABLE, REVIEW)
        ):
            continue
        side, case = ruling.pricing.side, result.rated and result.rated.case
        lacks_only_prices = len(ruling.missing) == 1 and side.edition.fuel and side.prices is None
        if lacks_only_prices and not ruling.pricing.split and isinstance(case, Case):
            # The government's subsidy goes by reading month, and would pass for part of the adjustment.
            key = (side.edition, ruling.price_month, prices.subsidy_in(ruling.reading_month))
            groups[key][case, result.bill.total or 0].append(result)
    for (edition, month, yen), bills in groups.items():
        yield from _infer(edition, month, yen, bills)


class _Scale:
    """Adjustments as whole steps of the unit price's last decimal. A total never falls as they rise."""

    def __init__(self, edition: Edition) -> None:
        rounding = edition.fuel.unit_rounding if edition.fuel else None
        self.unit = rounding.unit if rounding else Decimal("0.0001")
        self.whole = range(-int(_WIDEST_YEN / self.unit), int(_WIDEST_YEN / self.unit))

    def total(self, case: Case, step: int) -> Amount:
        side = case.pricing.side._replace(prices=Adjustment(step * self.unit))
        return total_for(case._replace(pricing=case.pricing._replace(side=side)))

    def fitting(self, observed: Observed, steps: range) -> range:
        case, billed = observed

        def total(step: int) -> Amount:
            return self.total(case, step)

        return steps[bisect_left(steps, billed, key=total) : bisect_right(steps, billed, key=total)]


def _infer(
    edition: Edition, month: Month, subsidy: object, bills: dict[Observed, list[Result]]
) -> Iterator[tuple[Inference, list[Found]]]:
    # Sorted by their figures, so that the order of rows changes nothing. Large usages pin it down best.
    telling = sorted(
        (o for o in bills if o[0].volume),
        key=lambda o: (-o[0].volume, o[1], o[0].meters, o[0].pricing.prorated_days or 0),
    )
    if not telling:
        return
    scale, count = _Scale(edition), sum(map(len, bills.values()))
    sample = dict.fromkeys(telling[: _SAMPLE // 4] + telling[:: max(1, len(telling) // _SAMPLE)])
    fits = [(scale.fitting(observed, scale.whole), len(bills[observed])) for observed in sample]
    best = max(
        (steps[0] for steps, _ in fits if steps),
        key=lambda s: sum(n for steps, n in fits if s in steps),
        default=0,
    )
    agreeing = [steps for steps, _ in fits if best in steps]
    shared = range(best, min((steps.stop for steps in agreeing), default=best))
    odd = [
        o for o in bills if not scale.fitting(o, shared) and not _fits_with_subsidy(scale, o, shared, subsidy)
    ]
    outliers = [result for observed in odd for result in bills[observed]]
    if 2 * sum(len(bills[observed]) for observed in set(telling) - set(odd)) <= sum(
        len(bills[o]) for o in telling
    ):
        yield Inference(edition, month, None, None, count, 0), []
        return
    low, high = shared[0] * scale.unit, shared[-1] * scale.unit
    yen = low if low == high else msg("label.range", low=low, high=high)
    found: list[Found] = []
    for observed in odd if count > 2 else ():
        message = msg(
            "finding.price-outlier",
            yen=yen,
            bills=count - len(outliers),
            total=scale.total(observed[0], shared[0]),
        )
        for result in bills[observed]:
            found.append((result, Finding(message, "price-outlier", REVIEW)))
    yield Inference(edition, month, low, high, count, len(found)), found


def _fits_with_subsidy(scale: _Scale, observed: Observed, shared: range, yen: object) -> bool:
    """Where the tariff's own subsidy stops at a contract size, the government's may have gone further."""
    case, billed = observed
    side = case.pricing.side
    if side.subsidy or not side.edition.subsidy.yen or not isinstance(yen, int | Decimal):
        return False
    granted = case._replace(pricing=case.pricing._replace(side=side._replace(subsidy=Grant(yen))))
    return bool(scale.fitting((granted, billed), shared))
