"""Tariffs of which only the tables are known can still be told apart: their bills share one adjustment."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from operator import attrgetter

from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.ladders import AnyAdjustment
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.audit.estimates.tariff_month import LEAST_BILLS
from reconcile.audit.results import Result
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.spread import spread
from reconcile.core.months import month_of
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_MOST_CHOICES, _BILLS_TRIED = 30, 12


def by_shared_adjustment(
    supplies: RowGroups, choices: Sequence[TariffRef], library: Library
) -> Iterator[TariffRef | None]:
    """Yield for each supply the tariff whose tables give its bills, on an adjustment that most share."""
    rows = supplies.rows
    months = rows.split(rows.terms(lambda terms: terms.period and month_of(terms.period.end)))
    # By position: the month's likeliest tariff if it gives the bill, and None if it does not.
    votes: dict[int, TariffRef | None] = {}
    for own in months.values() if len(choices) <= _MOST_CHOICES else ():
        if best := _likeliest(own, choices, library):
            fits = _sharing(own, best, library)
            votes.update(zip(own.positions, (best if fit else None for fit in fits), strict=True))
    positions = iter(rows.positions)
    for size in supplies.sizes:
        given = Counter(votes[position] for position in islice(positions, size) if position in votes)
        chosen = max(filter(None, given), key=given.__getitem__, default=None)
        yield chosen if chosen and 2 * given[chosen] >= given.total() else None


def disagree(rows: Sequence[Result], tariff: TariffRef, library: Library) -> bool:
    """Tell whether some months have enough bills to share an adjustment on its tables, and none does."""
    months: defaultdict[object, list[Result]] = defaultdict(list)
    for row in rows:
        months[row.bill.period and month_of(row.bill.period.end)].append(row)
    telling = [own for own in months.values() if len({row.bill.volume for row in own}) > LEAST_BILLS]
    return bool(telling) and not any(any(_sharing(own, tariff, library)) for own in telling)


def _likeliest(rows: BillRows, choices: Sequence[TariffRef], library: Library) -> TariffRef | None:
    sizes = list(rows.amounts(attrgetter("volume", "total")))
    tried = spread(sorted(range(len(rows)), key=sizes.__getitem__), _BILLS_TRIED)
    few = rows.table.fetch([rows.positions[at] for at in tried])
    scores = {choice: sum(_sharing(few, choice, library)) for choice in choices}
    best = [choice for choice in choices if scores[choice] == max(scores.values()) > 0]
    return best[0] if len(best) == 1 else None


def _sharing(rows: Sequence[Result], tariff: TariffRef, library: Library) -> list[bool]:
    one_of_each, billed = cache(Billed), list[Billed | None]()
    for row in rows if len(rows) >= LEAST_BILLS else ():
        case = rate_bill(row.bill, tariff, library)[1].case
        billed.append(
            one_of_each(case, row.bill.total or 0, None) if case and not case.pricing.split else None
        )
    if counts := Counter(filter(None, billed)):
        found = share(counts, AnyAdjustment(next(iter(counts)).case.pricing))
        if found.usages >= LEAST_BILLS and 2 * found.agreeing > len(rows):
            return [bool(one and found.fits[one]) for one in billed]
    return [False] * len(rows)
