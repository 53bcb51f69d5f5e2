"""Which tariff a bill is on. Where its name leaves a choice, or it has none, the amounts decide."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import chain, repeat
from operator import attrgetter

from reconcile.audit.bill.options import under_any_options
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill.undated import prorated_to
from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Naming, Result
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.spread import spread
from reconcile.audit.supplies import supply_key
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

    def name(self, rows: BillRows) -> None:
        """Enter in the table the tariff of each row."""
        names, by_name = rows.table.names, self.by_name
        names.put(rows.positions, rows.terms(lambda terms: by_name(terms.tariff, terms.utility)[0]))
        open_rows = rows.where(rows.terms(lambda terms: by_name(terms.tariff, terms.utility)[1]))
        for name, own in open_rows.split(open_rows.terms(attrgetter("tariff", "utility"))).items():
            every, tried = _by_supply(own)
            chosen = self._choose(*name, every, tried)
            names.put(every.rows.positions, chain.from_iterable(map(repeat, chosen, every.sizes)))

    def _choose(
        self, name: str | None, utility: str | None, every: RowGroups, tried: RowGroups
    ) -> Iterator[Naming]:
        """Yield the tariff of each of the supplies under one name and utility."""
        library, (named, choices) = self._library, self.by_name(name, utility)
        likely = borne_out(tried.rows, choices, library, partial(self._fit, is_only_choice=False))
        fitting = [self._by_amounts(bills, likely) for bills in tried.bills()]
        shared = by_shared_adjustment(tried.where([not tariff for tariff in fitting]), choices, library)
        fitting = [tariff or next(shared) for tariff in fitting]
        taken = set(filter(None, fitting))
        are_districts = name and are_of_one_utility(choices, library) and isinstance(named, Message)
        otherwise = named or msg("missing.no-fit", choices=tuple(map(library.catalogue.title, choices[:6])))
        unfitted = every.where([not tariff for tariff in fitting]).bills()
        for chosen in fitting:
            if chosen:
                self._decided[name or utility or "", chosen] += 1
            elif are_districts:
                bills = next(unfitted)
                own = _to_try(bills) or [b for b in bills if b.errors is None and b.volume is not None]
                if chosen := by_elimination(own, choices, taken, library):
                    self._left[name or "", chosen] += 1
            yield chosen or otherwise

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


def _whose(row: Result) -> Hashable:
    """Return its supply. Without a customer number, a name or a ledger's row is enough to share a tariff."""
    bill = row.bill
    return supply_key(bill), bill.customer_id or bill.customer_name or (bill.layout, bill.row)


def _is_telling(bill: Bill) -> bool:
    return bill.errors is None and bool(bill.volume)


def _to_try(bills: Iterable[Bill]) -> list[Bill]:
    return spread(list(filter(_is_telling, bills)), _BILLS_TRIED)


def _by_supply(rows: BillRows) -> tuple[RowGroups, RowGroups]:
    """Return each supply's rows, and those of them to try."""
    every = RowGroups.in_input_order(rows.table, rows.grouped_by(_whose))
    tried = (spread([row for row in own if _is_telling(row.bill)], _BILLS_TRIED) for own in every)
    return every, RowGroups.of(rows.table, tried)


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
