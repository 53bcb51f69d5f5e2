"""A utility's monthly notice: dated prices, which leave the tariff's rules as they are."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import InstanceOf

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.months import Month
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition, Rate

# The figures of a notice that have a column of their own. Any other is named by its header.
DISCOUNT_PERCENT, DISCOUNT_CAP = "discount_percent", "discount_cap"


class Unticked(Rate):
    """A row that the user has not confirmed. It bounds the others, and its bills do without the notice."""

    # The basic charge and the unit price that stand on its sheet, which are only to be offered again.
    offered: tuple[Amount | None, Amount | None] = (None, None)


class Unbounded(Rate):
    """A ticked row that was learnt from bills, on a sheet that did not show where its band ends."""

    # The ends of the usages that it was learnt from, where the user stated none. They bound other months.
    seen_above: Amount | None = None
    seen_up_to: Amount | None = None


def for_other_months(rates: Iterable[Rate]) -> Iterator[Rate]:
    """Yield the rows, with an unticked one for the usages that a learnt row has never seen."""
    for rate in rates:
        if not isinstance(rate, Unbounded):
            yield rate
            continue
        if rate.seen_above:
            yield Unticked.model_construct(plan=rate.plan, up_to=rate.seen_above, basic=0, unit=0)
        own = {key: getattr(rate, key) for key in Rate.model_fields}
        own["up_to"] = rate.seen_up_to or rate.up_to
        yield Rate.model_construct(**own)
        if rate.seen_up_to:
            yield Unticked.model_construct(plan=rate.plan, basic=0, unit=0)


class BothWays(Rate):
    """A row printed both with tax and before it, where nothing says which the utility computes from."""

    # The same row on the other basis.
    other: Rate


class Disputed(Rate):
    """A row that another notice or a note puts in doubt. It bounds the others, and proves no bill."""

    # It says what is in doubt, and where.
    dispute: InstanceOf[Message]


@dataclass(frozen=True, eq=False)
class Notice:
    """It prices the periods that end in its month. Its unit prices hold the adjustment and the subsidy."""

    tariff_id: str
    month: Month
    tax_percent: Amount
    before_tax: bool | None
    rates: tuple[Rate, ...]
    # Discounts and charges, each with a figure or a blank for every one of the rates.
    figures: Mapping[str, tuple[Amount | None, ...]]
    source: str
    illustrative: bool = False
    file: str = ""
    # The contract's name as the notice has it.
    contract: str = ""
    # Its rows are our own figures, which the user ticked.
    is_ticked: bool = False
    # Gives the cell of a key, as an edition's does.
    locate: Callable[[Any], Hashable] | None = None
    # The month's adjustment, where it prints that or its base prices.
    adjustment: Adjustment | None = None
    # The subsidy, in yen per m³ with tax, that its printed prices lacked and `rates` have had taken off.
    taken_off: Amount = 0
    # These two wait for the month's subsidy, which a library settles: a note says that it is still to
    # come off and gives no figure, or speaks of it in a way that matters only if there was one.
    lacks_subsidy: bool = False
    unclear_subsidy: Message | None = None

    @property
    def is_partly_ticked(self) -> bool:
        """Tell whether it leaves some usages unproved, in its own month or in others."""
        return any(isinstance(rate, Unticked | Unbounded) for rate in self.rates)

    def covers(self, plan: str | None) -> bool:
        return any(rate.plan == plan for rate in self.rates)

    def has_tables_of(self, edition: Edition) -> bool:
        """Basic charges do not move with the month, so other ones mean another edition."""
        return all(
            any(own.basic == rate.basic for own in edition.rates if own.plan in (None, rate.plan))
            for rate in self.rates
            if not isinstance(rate, Unticked)
        )
