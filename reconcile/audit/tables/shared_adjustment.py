"""Tariffs of which only the tables are known can still be told apart: their bills share one adjustment."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.estimates.ladders import AnyAdjustment
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.audit.estimates.tariff_month import LEAST_BILLS
from reconcile.audit.spread import spread
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_MOST_CHOICES, _BILLS_TRIED = 30, 12

Supply = TypeVar("Supply", bound=Hashable)


def by_shared_adjustment(
    supplies: Mapping[Supply, Sequence[Bill]], choices: Sequence[TariffRef], library: Library
) -> dict[Supply, TariffRef]:
    """The supplies whose bills agree with one tariff's tables, on an adjustment that most of them share."""
    months: defaultdict[Month, list[tuple[Supply, Bill]]] = defaultdict(list)
    for supply, bills in supplies.items():
        for bill in bills:
            if bill.period:
                months[month_of(bill.period.end)].append((supply, bill))
    votes: defaultdict[Supply, Counter[TariffRef | None]] = defaultdict(Counter)
    for own in months.values() if len(choices) <= _MOST_CHOICES else ():
        bills = [bill for _, bill in own]
        few = spread(sorted(bills, key=lambda bill: (bill.volume, bill.total)), _BILLS_TRIED)
        scores = {choice: sum(_sharing(few, choice, library)) for choice in choices}
        best = [choice for choice in choices if scores[choice] == max(scores.values()) > 0]
        if len(best) == 1:
            for (supply, _), fits in zip(own, _sharing(bills, best[0], library), strict=True):
                votes[supply][best[0] if fits else None] += 1
    chosen = {
        supply: max(filter(None, own), key=own.__getitem__, default=None) for supply, own in votes.items()
    }
    return {s: choice for s, choice in chosen.items() if choice and 2 * votes[s][choice] >= votes[s].total()}


def _sharing(bills: Sequence[Bill], tariff: TariffRef, library: Library) -> list[bool]:
    cases = (rate_bill(bill, tariff, library)[1].case for bill in bills if len(bills) >= LEAST_BILLS)
    billed = [
        Billed(case, bill.total or 0, None) if case and not case.pricing.split else None
        for bill, case in zip(bills, cases, strict=False)
    ]
    if counts := Counter(filter(None, billed)):
        found = share(counts, AnyAdjustment(next(iter(counts)).case.pricing))
        if found.usages >= LEAST_BILLS and 2 * found.agreeing > len(bills):
            return [bool(one and found.fits[one]) for one in billed]
    return [False] * len(bills)
