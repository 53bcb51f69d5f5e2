"""Two supplies at one place: a supply point that is billed under two customers, or a site with two meters."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.checks.continuity import (
    DUPLICATE,
    OVERLAP,
    POSSIBLE_DUPLICATE,
    is_repeat,
    possible_duplicate,
    step_between,
)
from reconcile.audit.results import Found, Result, whose_bill
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply, customer_of, days_of, utility_of
from reconcile.audit.usage.readings import tariff_of
from reconcile.core.findings import SET_ASIDE, Finding, Subject
from reconcile.core.ids import first_spellings, id_key, may_be_one
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.values import DamagedId
from reconcile.store.repeated_keys import RepeatedKeys

# A national supply point number has 17 digits. One with fewer than this may be the office's own label.
_NUMBER_DIGITS = 8
# What more supplies than this share is no one place, but a placeholder, a block of flats or a branch office.
_MOST_SUPPLIES = {"supply_point": 100, "site": 8}
# A bill, with the position of its supply's first row.
_Billed = tuple[Result, int]


class Places:
    """The supply points and the sites that several supplies have."""

    def __init__(self, run: RunFacts) -> None:
        self._run = run
        layouts = {terms.layout for terms in run.table.terms.values}
        fields = (key for key in _MOST_SUPPLIES if any(layout.gives(key) for layout in layouts))
        self._keys = {field: RepeatedKeys() for field in fields}

    def lone_rows(self, rows: BillRows) -> Iterable[BillRows]:
        return map(rows.having, self._keys)

    def add(self, supplies: Sequence[Supply]) -> None:
        for field, keys in self._keys.items():
            place_of_row = attrgetter(f"bill.{field}")
            places = {(place_of_row(row), own.rows[0].position) for own in supplies for row in own.bills}
            keys.add({(id_key(place), position) for place, position in places if place})

    def shared(self, field: str) -> Iterator[list[_Billed]]:
        """Yield the bills of each such supply point, or of each such site, by period."""
        if field not in self._keys:
            return
        run = self._run
        positions = self._keys[field].positions(_MOST_SUPPLIES[field])
        by_place: defaultdict[str, list[_Billed]] = defaultdict(list)
        for supply in run.supplies_with(BillRows(run.table, positions)):
            for row in supply.bills:
                place = getattr(row.bill, field)
                if place and type(place) is not DamagedId and row.bill.period:
                    by_place[place].append((row, supply.rows[0].position))
        places: defaultdict[str, list[_Billed]] = defaultdict(list)
        for place, first in first_spellings(by_place).items():
            places[first] += by_place[place]
        for bills in places.values():
            if len({supply for _, supply in bills}) > 1:
                yield sorted(bills, key=lambda own: (days_of(own[0]), run.input_order(own[0].position)))


def _may_be_a_number(key: str) -> bool:
    """Tell a supply point from a label that any customer may have, such as 1, 99999 or 本館."""
    if key.isdigit():
        return len(key) > 2 and bool(key.strip(key[0]))
    return key.isascii() and any(map(str.isdigit, key))


@whole_run(DUPLICATE, OVERLAP, order=11, gathers=(Places,))
def find_points_billed_twice(run: RunFacts) -> Iterator[Found]:
    for bills in run.fact(Places).shared("supply_point"):
        point = bills[0][0].bill.supply_point or ""
        if not _may_be_a_number(id_key(point)):
            continue
        is_national = sum(map(str.isdigit, point)) >= _NUMBER_DIGITS
        for own in [bills] if is_national else _by_utility(bills, run):
            months = Counter(month for month, _ in {(row.month, supply) for row, supply in own})
            if is_national or max(months.values()) <= 2:
                yield from _billed_twice(own, run)


def _by_utility(bills: Iterable[_Billed], run: RunFacts) -> Iterable[list[_Billed]]:
    found: defaultdict[str, list[_Billed]] = defaultdict(list)
    for billed in bills:
        found[utility_of(billed[0], run.library.catalogue)].append(billed)
    return found.values()


def _billed_twice(bills: Sequence[_Billed], run: RunFacts) -> Iterator[Found]:
    """Hold each bill against the one that reaches furthest before it. Within a supply, continuity does."""
    reaching, its_supply = bills[0]
    for (previous, previous_supply), (row, supply) in pairwise(bills):
        before, period = reaching.bill.period, row.bill.period
        assert before and period
        if supply == previous_supply and is_repeat(previous.bill, row.bill):
            continue
        if supply != its_supply:
            yield from _flag_shared_days(reaching, row, run)
        if period.end > before.end:
            reaching, its_supply = row, supply


def _flag_shared_days(earlier: Result, row: Result, run: RunFacts) -> Iterator[Found]:
    before, period = earlier.bill.period, row.bill.period
    assert before and period
    # The finding must be on a bill of this run, if either is.
    first, flagged = sorted((earlier, row), key=lambda own: not run.history.holds(own))
    if flagged.status in SET_ASIDE:
        return
    point, other = flagged.bill.supply_point, whose_bill(first)
    if is_repeat(earlier.bill, row.bill):
        message = msg("supply.point-twice", point=point, other=other, yen=flagged.bill.total)
        yield flagged, DUPLICATE.finding(message)
    # One customer may leave on the day that the next comes, or in the month, if no days are given.
    elif before.known == period.known == "dates" and step_between(before, period) < 0:
        end = min(period.end, before.end)
        message = msg("supply.point-overlap", point=point, other=other, start=period.start, end=end)
        yield flagged, OVERLAP.finding(message)


def _pairs_at_one_site(run: RunFacts) -> list[tuple[Result, Result]]:
    """Return each bill that has the site, the contract and the period of an earlier supply's, after that."""
    pairs = []
    for bills in run.fact(Places).shared("site"):
        firsts: dict[Hashable, _Billed] = {}
        for row, supply in bills:
            key = tariff_of(row), days_of(row), company_key(row.bill.customer_name or "")
            first, its_supply = firsts.setdefault(key, (row, supply))
            if (
                its_supply != supply
                and row.status not in SET_ASIDE
                and id_key(customer_of(first.bill)) != id_key(customer_of(row.bill))
                and not _have_one_point(first.bill, row.bill)
            ):
                pairs.append((first, row))
    return pairs


def _have_one_point(bill: Bill, other: Bill) -> bool:
    point, other_point = bill.supply_point, other.supply_point
    return bool(point and other_point and may_be_one(point, other_point) and _may_be_a_number(id_key(point)))


def _may_be_one_meter(bill: Bill, other: Bill) -> bool:
    """Tell whether the same usage is more than chance: the indexes repeat too, or one has only a name."""
    is_unnumbered = any(id_key(customer_of(own)) == id_key(own.site or "") for own in (bill, other))
    has_indexes = bool(bill.current_index and other.current_index)
    return is_repeat(bill, other) and (is_unnumbered or has_indexes)


@whole_run(POSSIBLE_DUPLICATE, order=12, gathers=(Places,))
def find_meters_at_one_site(run: RunFacts) -> Iterator[Found]:
    for first, row in run.fact(_pairs_at_one_site):
        if _may_be_one_meter(first.bill, row.bill):
            yield row, possible_duplicate(row, first)
        elif not run.history.holds(row):
            yield row, Finding(msg("supply.parallel", other=whose_bill(first)), about=Subject.SUPPLY)


def parallel_meters(run: RunFacts) -> Iterator[Message]:
    """Yield one hint for all the sites that have several meters on one contract."""
    pairs = (pair for pair in run.fact(_pairs_at_one_site) if not run.history.holds(pair[1]))
    sites = {
        id_key(a.bill.site or ""): a.bill.site for a, b in pairs if not _may_be_one_meter(a.bill, b.bill)
    }
    if sites:
        yield msg("supply.parallel-sites", count=len(sites), site=next(iter(sites.values())))
