"""Which tariff a bill is on. Where its name leaves a choice, or it has none, the amounts decide."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import chain

from reconcile.audit.bill.options import under_any_options
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill.undated import prorated_to
from reconcile.audit.spread import spread
from reconcile.audit.tables.namesakes import (
    EXACT,
    MISFIT,
    POSSIBLE,
    are_of_one_utility,
    borne_out,
    by_elimination,
)
from reconcile.audit.tables.shared_adjustment import by_shared_adjustment
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.core.usage import ONE_DAY
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library
from reconcile.rating.price import total_for
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef

# The tariff, or what to supply, or None for a blank.
Naming = TariffRef | Message | None
_BILLS_TRIED = 24
# Estimated import prices move a unit price by about this much at most, in yen for each cubic metre.
_NEAR_PER_M3 = Decimal("1.5")


class Namer:
    def __init__(self, library: Library, default: TariffRef | None) -> None:
        self._library, self._default = library, default
        self.by_name = cache(self._look_up)
        # What the amounts decided: the name or the utility, and the tariff, with its number of supplies.
        self._decided: Counter[tuple[str, TariffRef]] = Counter()
        self._left: Counter[tuple[str, TariffRef]] = Counter()

    def _look_up(self, name: str | None, utility: str | None) -> tuple[Naming, tuple[TariffRef, ...]]:
        catalogue, default = self._library.catalogue, self._default
        if default and utility and not catalogue.belongs(default.id, utility):
            default = None
        named: Naming = catalogue.resolve(name, utility, default) if name else default
        if isinstance(named, TariffRef):
            lacks_plan = named.plan is None and catalogue.editions[named.id][-1].plan_keys
            return named, catalogue.candidates(named.id, None) if lacks_plan else ()
        choices = catalogue.candidates(name, utility)
        if named is None and utility and not choices:
            named = msg("missing.utility", utility=utility)
        return named, choices

    def __call__(self, bills: Sequence[Bill]) -> list[Naming]:
        found = [self.by_name(bill.tariff, bill.utility) for bill in bills]
        names = [named for named, _ in found]
        groups: defaultdict[Hashable, dict[Hashable, list[int]]] = defaultdict(dict)
        for at, (_, choices) in enumerate(found):
            if choices:
                bill = bills[at]
                who = bill.customer_id or bill.site or bill.customer_name or (bill.layout, bill.row)
                groups[bill.tariff, bill.utility].setdefault((who, bill.supply_point), []).append(at)
        for group in groups.values():
            supplies = [[bills[at] for at in places] for places in group.values()]
            for places, named in zip(group.values(), self._settle(supplies), strict=True):
                for at in places:
                    names[at] = named
        return names

    def _settle(self, supplies: list[list[Bill]]) -> Iterator[Naming]:
        """For each of the supplies under one name and utility."""
        first, library = supplies[0][0], self._library
        named, choices = self.by_name(first.tariff, first.utility)
        usable = [[bill for bill in supply if bill.flaws is None and bill.volume] for supply in supplies]
        tried = [spread(own, _BILLS_TRIED) for own in usable]
        likely = borne_out(list(chain(*tried)), choices, library, partial(self._fit, is_only_choice=False))
        fitting = [self._by_amounts(own, likely) for own in tried]
        undecided = {at: own for at, own in enumerate(tried) if not fitting[at]}
        for at, tariff in by_shared_adjustment(undecided, choices, library).items():
            fitting[at] = tariff
        taken = set(filter(None, fitting))
        are_districts = first.tariff and are_of_one_utility(choices, library)
        for supply, own, chosen in zip(supplies, tried, fitting, strict=True):
            if chosen:
                self._decided[first.tariff or first.utility or "", chosen] += 1
            elif are_districts and isinstance(named, Message):
                own = own or [bill for bill in supply if bill.flaws is None and bill.volume is not None]
                if chosen := by_elimination(own, choices, taken, library):
                    self._left[first.tariff or "", chosen] += 1
            yield (
                chosen
                or named
                or msg("missing.no-fit", choices=tuple(map(library.catalogue.title, choices[:6])))
            )

    def _by_amounts(self, bills: Sequence[Bill], choices: tuple[TariffRef, ...]) -> TariffRef | None:
        """The one that reproduces at least half of the bills that it can price, and more than any other."""
        scores = []
        for choice in choices:
            fits = [fit for bill in bills if (fit := self._fit(bill, choice, len(choices) == 1)) is not None]
            if any(fits) and 2 * sum(map(bool, fits)) >= len(fits):
                scores.append(((sum(map(bool, fits)), sum(fits)), choice))
        best = [choice for score, choice in scores if score == max(score for score, _ in scores)]
        if len(best) == 1:
            return best[0]
        totals = {tuple(likely_total(bill, choice, self._library) for bill in bills) for choice in best}
        return best[0] if len(totals) == 1 else None

    def _fit(self, bill: Bill, tariff: TariffRef, is_only_choice: bool) -> int | None:
        """Whether the tariff gives the total. None if it cannot price the bill."""
        assert bill.period and bill.volume and bill.total is not None
        completed, rated = rate_bill(bill, tariff, self._library)
        total = _likely_total(completed, rated, self._library)
        if total is None or total == bill.total:
            return None if total is None else EXACT
        if rated.amounts is None and magnitude(total - bill.total) <= _NEAR_PER_M3 * bill.volume + 1:
            return POSSIBLE
        if (
            bill.period.known == "month"
            and likely_total(month_before(bill), tariff, self._library) == bill.total
        ):
            return EXACT
        may_be_prorated = is_only_choice and bill.period.known != "dates"
        return POSSIBLE if may_be_prorated and prorated_to(self._library, bill, tariff) else MISFIT

    def notices(self) -> Iterator[Message]:
        for (name, tariff), count in sorted(self._decided.items(), key=str):
            yield msg("decided.tariff", name=name, tariff=self._library.catalogue.title(tariff), count=count)
        for (name, tariff), count in sorted(self._left.items(), key=str):
            yield msg("library.left", name=name, tariff=self._library.catalogue.title(tariff), count=count)


def likely_total(bill: Bill, tariff: TariffRef, library: Library) -> Amount | None:
    """Proved, or on estimated prices, or under options that would give the billed total."""
    return _likely_total(*rate_bill(bill, tariff, library), library)


def _likely_total(bill: Bill, rated: Rated, library: Library) -> Amount | None:
    if rated.amounts:
        return rated.amounts.total
    if totals := [
        other.amounts.total for _, other in under_any_options(bill, rated, library) if other.amounts
    ]:
        return bill.total if bill.total in totals else totals[0]
    case = rated.case
    return total_for(case) if case and case.has_prices else None


def month_before(bill: Bill) -> Bill:
    """A bill that has only its billing month, as read in the month before that."""
    assert bill.period
    month = month_of(bill.period.end).shift(-1)
    start = month.last_day - ((bill.days or month.days) - 1) * ONE_DAY
    return bill._replace(period=bill.period._replace(start=start, end=month.last_day))
