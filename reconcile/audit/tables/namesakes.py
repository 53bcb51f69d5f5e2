"""What all the bills under one name say of the tariffs that share it, where one supply's say too little."""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.results import Result
from reconcile.audit.spread import spread
from reconcile.intake.bills.bill import Bill
from reconcile.rating.case import Case
from reconcile.rating.library import Library
from reconcile.rating.price import total_for
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.prices import Adjustment

# How well a tariff gives a bill's total. They are added up as a score.
MISFIT, POSSIBLE, EXACT = 0, 1, 2
_BILLS_TRIED, _LEAST_NEAR, _LEAST_SHARE = 60, 3, Fraction(1, 5)
# How far two districts' adjustments are taken to lie apart, in yen for each cubic metre.
_DISTRICTS_APART = 4


def are_of_one_utility(choices: Sequence[TariffRef], library: Library) -> bool:
    utility = library.catalogue.editions[choices[0].id][-1].utility
    return all(library.catalogue.belongs(choice.id, utility) for choice in choices)


def borne_out(
    rows: Sequence[Result],
    choices: tuple[TariffRef, ...],
    library: Library,
    fit: Callable[[Bill, TariffRef], int | None],
) -> tuple[TariffRef, ...]:
    """Of many utilities' tariffs, one comes near any bill by chance. So a shipped one must fit many."""
    if are_of_one_utility(choices, library):
        return choices
    latest = {choice: library.catalogue.editions[choice.id][-1] for choice in choices}
    tried = [row.bill for row in spread(rows, _BILLS_TRIED)]

    def holds(choice: TariffRef) -> bool:
        fits = list(filter(None, (fit(bill, choice) for bill in tried)))
        return (EXACT in fits or len(fits) >= _LEAST_NEAR) and len(fits) >= _LEAST_SHARE * len(tried)

    is_users = {c: bool(e.file or c.id in library.catalogue.notices) for c, e in latest.items()}
    return tuple(choice for choice in choices if is_users[choice] or holds(choice))


def by_elimination(
    bills: Sequence[Bill], choices: tuple[TariffRef, ...], taken: Collection[TariffRef], library: Library
) -> TariffRef | None:
    """For a supply that agrees with none of a utility's districts: the one that is left.

    `taken` are those that other supplies of this name agree with. A district without prices is ruled out only
    if its tables could not give the bills on an adjustment near the other's.
    """
    rated = {choice: [rate_bill(bill, choice, library)[1] for bill in bills] for choice in choices}
    cases = {choice: [each.case for each in own] for choice, own in rated.items()}
    in_force = [choice for choice in choices if any(each.ruling.pricing for each in rated[choice])]
    if len(in_force) == 1:
        return in_force[0]
    priced = [choice for choice in in_force if any(case and case.has_prices for case in cases[choice])]
    likely = [choice for choice in priced if choice in taken] or priced
    if len(likely) != 1:
        return None
    for rival in (choice for choice in in_force if choice not in priced):
        pairs = zip(bills, cases[likely[0]], cases[rival], strict=True)
        fits = [_may_give(bill, own, other) for bill, own, other in pairs if own and other and own.has_prices]
        if 2 * sum(fits) >= len(fits):
            return None
    return likely[0]


def _may_give(bill: Bill, priced: Case, rival: Case) -> bool:
    side = priced.pricing.side
    net = rate_steps(side, side.tables[0], "").unit.amount - side.tables[0].unit
    low, high = (
        total_for(rival.with_side(prices=Adjustment(net + apart), subsidy=None))
        for apart in (-_DISTRICTS_APART, _DISTRICTS_APART)
    )
    return bill.total is not None and low <= bill.total <= high
