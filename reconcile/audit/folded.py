"""The bills of a large run that have nothing to say. Only their sums are kept."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reconcile.audit.results import Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.usage import Period
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library, Ruling
from reconcile.tariff.catalogue import TariffRef

# A tariff's id, and the options that some customer on it has.
HeldOptions = set[tuple[str, frozenset[str]]]


def may_be_folded(result: Result) -> bool:
    """It is right, and no sheet lists it: a changeover's bills are shown, right or wrong."""
    ruling, amounts = result.ruling, result.amounts
    return bool(ruling and amounts and not (result.findings or ruling.crossing or amounts.old_rate))


def options_held(results: Sequence[Result]) -> HeldOptions:
    return {(r.tariff.id, has) for r in results if r.tariff and (has := r.bill.particulars.options.has)}


def count_undated(bills: Sequence[Bill]) -> int:
    return sum(bill.period is not None and bill.period.known != "dates" and not bill.days for bill in bills)


def shown_tax(bill: Bill) -> Amount | None:
    """With the sign of the total."""
    keys = bill.printing.keys
    shown = bill.figures[keys.index("tax")] if "tax" in keys else None
    return None if shown is None else magnitude(shown) * (-1 if (bill.total or 0) < 0 else 1)


@dataclass(slots=True)
class Agreed:
    rows: int = 0
    billed: Amount = 0
    volume: Amount = 0
    tax: Amount = 0

    def add(self, rows: int, billed: Amount, volume: Amount, tax: Amount) -> None:
        self.rows += rows
        self.billed += billed
        self.volume += volume
        self.tax += tax


class Fold(NamedTuple):
    """One part's. It may come from another process, so it names its rulings and does not hold them."""

    agreed: list[tuple[TariffRef, Period, Amount | None, tuple[int, Amount, Amount, Amount]]]
    stated: Amount
    undated: int
    options: HeldOptions
    listed: set[str | None]


def fold(results: Sequence[Result]) -> Fold:
    by_ruling: defaultdict[Ruling, Agreed] = defaultdict(Agreed)
    for result in results:
        bill, tax = result.bill, shown_tax(result.bill)
        assert result.ruling and result.amounts
        by_ruling[result.ruling].add(
            1, result.amounts.total, bill.volume or 0, result.amounts.tax if tax is None else tax
        )
    bills = [result.bill for result in results]
    return Fold(
        [(r.tariff, r.period, r.annual, (a.rows, a.billed, a.volume, a.tax)) for r, a in by_ruling.items()],
        sum(bill.stated_total or 0 for bill in bills),
        count_undated(bills),
        options_held(results),
        {result.bill.customer_id for result in results if result.contract},
    )


@dataclass
class Folded:
    """Empty in a run that is held in memory."""

    by_ruling: defaultdict[Ruling, Agreed] = field(default_factory=lambda: defaultdict(Agreed))
    # The sum of the total's column as it stands.
    stated: Amount = 0
    undated: int = 0
    options: HeldOptions = field(default_factory=set)
    # Customers of the contract list, each billed in every month that it asks for.
    listed: set[str | None] = field(default_factory=set)

    def add(self, part: Fold, library: Library) -> None:
        for tariff, period, annual, sums in part.agreed:
            self.by_ruling[library.ruling(tariff, period, annual)].add(*sums)
        self.stated += part.stated
        self.undated += part.undated
        self.options |= part.options
        self.listed |= part.listed
