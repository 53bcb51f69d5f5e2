"""Which of the tariffs that a name may stand for is the likeliest for each supply, by its amounts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from reconcile.audit.bill.likely import likely_total, likely_total_of, month_before
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill.undated import prorated_to
from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Result
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.spread import spread
from reconcile.core.exact import magnitude
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.look_up import Choices

# How well a tariff gives a bill's total. They are added up as a score.
_MISFIT, _POSSIBLE, _EXACT = 0, 1, 2
_BILLS_OF_A_SUPPLY, _BILLS_OF_A_NAME, _LEAST_NEAR, _LEAST_SHARE = 24, 60, 3, Fraction(1, 5)
# Estimated import prices move a unit price by about this much at most, in yen for each cubic metre.
_NEAR_PER_M3 = Decimal("1.5")
# Bills that lack a contract or a utility, and are further than this from all that we know, are on another.
_FURTHEST = Fraction(1, 2)


def fitting_tariffs(supplies: RowGroups, choices: Choices, library: Library) -> list[TariffRef | None]:
    """Return for each supply the tariff that gives its bills, if one does."""
    from reconcile.audit.tables.shared_adjustment import (
        by_shared_adjustment,
    )  # A plain check does without it.

    tried = RowGroups.of(supplies.rows.table, map(_to_try, supplies))
    likely = choices
    if not _are_of_one_utility(choices, library):
        likely = _borne_out(spread(tried.rows, _BILLS_OF_A_NAME), choices, library)
    fitting = [_fitting(bills, likely, library) for bills in tried.bills()]
    shared = by_shared_adjustment(tried.where([not tariff for tariff in fitting]), choices, library)
    return [tariff or next(shared) for tariff in fitting]


def fits_any(rows: BillRows, choices: Choices, library: Library) -> bool:
    """Tell whether one of these tariffs gives any of a sample of the bills."""
    bills = [row.bill for row in _to_try(spread(rows, _BILLS_OF_A_NAME))]
    return any(
        _fit(bill, choice, library, False) == _EXACT or _is_printed_otherwise(bill, choice, library)
        for bill in bills
        for choice in choices
    )


def _is_printed_otherwise(bill: Bill, tariff: TariffRef, library: Library) -> bool:
    """Tell whether the row shows the tariff's unit price, or its total less the tax or with other items."""
    if (amounts := rate_bill(bill, tariff, library)[1].amounts) is None or bill.total is None:
        return False
    lines, items = bill.lines, [bill.other(at) or 0 for at in range(len(bill.others))]
    totals = {bill.invoice_total, *(bill.total - yen for yen in (-lines.get("tax", 0), sum(items), *items))}
    return amounts.total in totals or lines.get("unit_price") == amounts.unit_price


def is_priced(bill: Bill, tariff: TariffRef, library: Library) -> bool:
    """Tell whether the tariff has all that it takes to prove the bill right or wrong."""
    return bill.errors is None and rate_bill(bill, tariff, library)[1].amounts is not None


def or_nearest(
    fitting: list[TariffRef | None],
    supplies: RowGroups,
    choices: Choices,
    library: Library,
    is_whose_known: bool,
    is_named: bool,
) -> list[TariffRef | None]:
    """Give the supplies that fit no tariff the nearest, so that they are found wrong, not left unchecked."""
    taken, is_one_utility = Counter(filter(None, fitting)), _are_of_one_utility(choices, library)
    # With no utility given, the supplies that fit nothing may well be another's, unless they are few.
    if not is_one_utility and 2 * taken.total() < len(fitting):
        return fitting
    if not taken:
        bills = [row.bill for row in spread(supplies.rows, _BILLS_OF_A_NAME)]
        if not is_whose_known:
            # An estimate that fits nothing is no reason to take the bills for its utility's.
            bills = [b for b in bills if is_priced(b, choices[0], library)]
        nearest = _nearest(bills, choices, library, None if is_named else _FURTHEST)
        return [nearest or (_only_in_force(bills, choices, library) if is_named else None)] * len(fitting)
    commonest = tuple(tariff for tariff, _ in taken.most_common())
    unfitted = supplies.where([not tariff for tariff in fitting]).bills()
    return [
        tariff or _nearest(spread(next(unfitted), _BILLS_OF_A_SUPPLY), commonest, library) or commonest[0]
        for tariff in fitting
    ]


def _only_in_force(bills: Sequence[Bill], choices: Choices, library: Library) -> TariffRef | None:
    periods = {bill.period for bill in bills if bill.period}
    found = [c for c in choices if any(library.ruling(c, period, None).pricing for period in periods)]
    return found[0] if len(found) == 1 else None


def _to_try(rows: Iterable[Result]) -> list[Result]:
    return spread([row for row in rows if row.bill.errors is None and row.bill.volume], _BILLS_OF_A_SUPPLY)


def _are_of_one_utility(choices: Choices, library: Library) -> bool:
    utility = library.catalogue.editions[choices[0].id][-1].utility
    return all(library.catalogue.belongs(choice.id, utility) for choice in choices)


def _borne_out(rows: Sequence[Result], choices: Choices, library: Library) -> Choices:
    """Of many utilities' tariffs, one comes near any bill by chance. So a shipped one must fit many."""
    from reconcile.audit.tables.shared_adjustment import disagree

    def holds(choice: TariffRef) -> bool:
        if library.catalogue.is_supplied(choice):
            return True
        fits = list(filter(None, (_fit(row.bill, choice, library, False) for row in rows)))
        if len(fits) < _LEAST_SHARE * len(rows):
            return False
        return _EXACT in fits or (len(fits) >= _LEAST_NEAR and not disagree(rows, choice, library))

    return tuple(filter(holds, choices))


def _fitting(bills: Sequence[Bill], choices: Choices, library: Library) -> TariffRef | None:
    """Return the one that gives at least half of the bills that it can price, and more than any other."""
    scores = []
    for choice in choices:
        fits = [fit for b in bills if (fit := _fit(b, choice, library, len(choices) == 1)) is not None]
        if any(fits) and 2 * sum(map(bool, fits)) >= len(fits):
            scores.append(((sum(map(bool, fits)), sum(fits)), choice))
    best = [choice for score, choice in scores if score == max(score for score, _ in scores)]
    if len(best) == 1:
        return best[0]
    totals = {tuple(likely_total(bill, choice, library) for bill in bills) for choice in best}
    return best[0] if len(totals) == 1 else None


def _fit(bill: Bill, tariff: TariffRef, library: Library, is_only_choice: bool) -> int | None:
    """Return how well the tariff gives the total, or None if it cannot price the bill."""
    assert bill.period and bill.volume and bill.total is not None
    completed, rated = rate_bill(bill, tariff, library)
    total = likely_total_of(completed, rated, library)
    if total is None or total == bill.total:
        return None if total is None else _EXACT
    if rated.amounts is None and magnitude(total - bill.total) <= _NEAR_PER_M3 * bill.volume + 1:
        return _POSSIBLE
    if bill.period.known == "month" and likely_total(month_before(bill), tariff, library) == bill.total:
        return _EXACT
    may_be_prorated = is_only_choice and bill.period.known != "dates"
    return _POSSIBLE if may_be_prorated and prorated_to(library, bill, tariff) else _MISFIT


def _nearest(
    bills: Sequence[Bill], choices: Choices, library: Library, furthest: Fraction | None = None
) -> TariffRef | None:
    """Return the one whose totals are off by the smallest share, of those that can price any bill."""
    priceable = [b for b in bills if b.errors is None and b.period and b.volume is not None and b.total]

    def shares_off(choice: TariffRef) -> Iterator[Fraction]:
        for bill in priceable:
            if total := likely_total(bill, choice, library):
                yield Fraction(magnitude((bill.total or 0) - total)) / Fraction(total)

    off = {choice: sorted(shares_off(choice)) for choice in choices}
    middle = {choice: shares[len(shares) // 2] for choice, shares in off.items() if shares}
    best = min(middle, key=middle.__getitem__, default=None)
    return best if best and (furthest is None or middle[best] <= furthest) else None
