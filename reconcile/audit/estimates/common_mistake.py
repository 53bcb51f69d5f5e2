"""Most of a month's bills may disagree with the estimate because they share a known mistake."""

from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.mistake import MonthContext
from reconcile.audit.estimates.ladders import Allowed
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.core.months import Month
from reconcile.rating.case import Pricing
from reconcile.tariff.prices import Prices


class CommonMistake(NamedTuple):
    code: str
    bills: frozenset[Billed]
    # Where in the allowance those bills put the import prices.
    rung: int
    # False where it turns on a subsidy that no official source confirms.
    is_sure: bool


def common_mistake(
    bills: Mapping[Billed, int], pricing: Pricing, month: Month, prices: Prices
) -> CommonMistake | None:
    """Return the mistake that gives most of the bills to the yen, on one price that the estimate allows."""
    context = MonthContext(pricing=pricing, month=month, prices=prices)
    trials = [
        (known.code, trial) for known in MISTAKES if known.of_month for trial in known.of_month(context)
    ]
    # Of two that give as many bills, the first wins: let that be one which bears the estimated prices out.
    trials.sort(key=lambda coded: coded[1].side(pricing.side).prices is None)
    likeliest, most = None, 0
    for code, trial in trials:
        changed = cache(partial(Pricing.each_side, change=trial.side))
        replayed = {
            billed: Billed(
                billed.case._replace(pricing=changed(billed.case.pricing)), trial.total(billed.total), None
            )
            for billed in bills
        }
        counts: Counter[Billed] = Counter()
        for billed, count in bills.items():
            counts[replayed[billed]] += count
        found = share(counts, Allowed(changed(pricing)))
        if found.agreeing > max(most, found.differing) and found.usages > 1:
            fitting = frozenset(billed for billed in bills if found.fits[replayed[billed]])
            likeliest = CommonMistake(code=code, bills=fitting, rung=found.likeliest, is_sure=trial.is_sure)
            most = found.agreeing
    return likeliest
