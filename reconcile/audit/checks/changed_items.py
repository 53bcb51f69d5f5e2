"""What an invoice has beside its gas charge has no published price. A supply's earlier bills speak for it.

So a discount that is gone, or a lease or a fee that is new or has grown, is queried.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.bill.options import line_names
from reconcile.audit.bill.shown import line_key
from reconcile.audit.check import CheckOutcome, Stage, whole_run
from reconcile.audit.checks.lost_option import LOST_DISCOUNT, Lost, shown_only_by_amounts
from reconcile.audit.contracts.continuing import (
    agrees,
    in_doubt,
    is_same_occupant,
    is_to_be_said,
    library_of,
    unproved,
)
from reconcile.audit.ledgers import has_documents
from reconcile.audit.results import Result, month_of_bill
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.supplies import Supply, utility_of
from reconcile.audit.tables.item_questions import GUESSED_ITEMS, right_if_confirmed
from reconcile.audit.tables.items import Item, Role, items_of
from reconcile.audit.tables.own_discount import is_on_gas, own_discount
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import SET_ASIDE, FindingCode, Missing, Subject, direction, lacking
from reconcile.core.messages import Message, msg
from reconcile.core.roles import Role as Party
from reconcile.core.usage import CLOSES, DIRECT_DEBIT_OPTION, OPENS
from reconcile.intake.bills.bill import LineColumns
from reconcile.intake.bills.money_headers import Meaning
from reconcile.intake.tables.reader import Layout

# It is the known mistake's code, since that is what the bill would be.
NEW_CHARGE = FindingCode("charge-undue", Subject.INVOICE)
# These come and go, or follow the usage.
_PASSING = re.compile(
    "延滞|遅収|工事|修理|部品|商品|物販|送料|消費税|その他|支援|補助|緩和|軽減|政府|ポイント"
)
_PART_MONTHS = OPENS | CLOSES
# So many supplies with one change in one month are one question. So many others speak for a first bill.
_MANY = 5


class _Shown(NamedTuple):
    header: str
    yen: Amount
    position: int


# By `line_key`.
_Items = dict[str, _Shown]


class _Change(NamedTuple):
    code: FindingCode
    position: int
    header: str
    was: Amount
    now: Amount
    # The earlier bill that speaks against it, or else how many others of its month do.
    earlier: int | None
    peers: int = 0


@lru_cache(maxsize=4096)
def _followed(layout: Layout, line_columns: LineColumns) -> dict[FindingCode, list[Item]]:
    items = [item for item in items_of(layout, line_columns) if not _PASSING.search(item.header)]
    found = {
        LOST_DISCOUNT: [item for item in items if is_on_gas(item) and item.source != "subsidy_amount"],
        NEW_CHARGE: [
            i for i in items if i.meaning is Meaning.ADDED or (i.is_mapped and i.role is Role.ADDED)
        ],
    }
    return found if any(found.values()) else {}


def _shown_on(row: Result, code: FindingCode) -> _Items:
    bill = row.bill
    figures = ((item, item.of(bill)) for item in _followed(bill.layout, bill.line_columns).get(code, ()))
    return {
        line_key(item.header): _Shown(item.header, magnitude(yen), row.position)
        for item, yen in figures
        if yen > 0 or (yen and code is LOST_DISCOUNT)
    }


def _sum(items: _Items) -> Amount:
    return sum(each.yen for each in items.values())


def _tells(row: Result, code: FindingCode) -> bool:
    """Tell whether it would show such an item in full. A ledger of gas charges would not."""
    bill = row.bill
    if row.status in SET_ASIDE or not bill.period or bill.period.kind in _PART_MONTHS:
        return False
    if code is LOST_DISCOUNT and not bill.volume:
        return False
    is_all_gas = bill.invoice_total == bill.total
    return bool(bill.page or _followed(bill.layout, bill.line_columns).get(code) or is_all_gas)


class ItemChanges:
    """The changes from each supply's earlier bills."""

    def __init__(self, run: RunFacts) -> None:
        self._run = run
        self.found: list[_Change] = []
        # The invoices that follow one whose discounts were not in doubt.
        self.continuing: set[int] = set()

    lone_rows = staticmethod(no_row)

    def add(self, supplies: Sequence[Supply]) -> None:
        for bills in (supply.bills for supply in supplies if len(supply.bills) > 1):
            if any(row.bill.page or _followed(row.bill.layout, row.bill.line_columns) for row in bills):
                for own in _by_occupant(bills):
                    self._follow_discounts([row for row in own if _tells(row, LOST_DISCOUNT)])
                    self._follow_charges([row for row in own if _tells(row, NEW_CHARGE)])

    def _is_held_wrong(self, row: Result, code: FindingCode) -> bool:
        history = self._run.history
        return history.was_found(row.position, code) and not history.was_accepted(row.position, code)

    def _follow_discounts(self, bills: Sequence[Result]) -> None:
        """A loss is raised once, and again only while a person holds it to be wrong."""
        had: _Items = {}
        before: _Items = {}
        for last, row in zip([None, *bills], bills, strict=False):
            has = _shown_on(row, LOST_DISCOUNT)
            if row.bill.page and last and not self._is_held_wrong(last, LOST_DISCOUNT):
                self.continuing.add(row.position)
            # One that only changed its name leaves the sum as it was.
            for key, was in had.items() if _sum(has) < _sum(had) else ():
                now = has[key].yen if key in has else 0
                # A single 値引 may be an apology, and a share of the charge varies with it.
                is_lost = not now and (key in before or "値引" not in key)
                is_cut = 0 < now < was.yen and key in before and before[key].yen == was.yen
                if (is_lost or (is_cut and self._is_flat(was, before[key], row))) and self._is_own(was):
                    self.found.append(_Change(LOST_DISCOUNT, row.position, *was[:2], now, was.position))
            if not self._is_held_wrong(row, LOST_DISCOUNT):
                had, before = has, had

    def _is_flat(self, was: _Shown, before: _Shown, row: Result) -> bool:
        """Tell whether a bill of no more usage had it in full, so that no share of the charge is less."""
        volumes = {self._run.table[each.position].bill.volume or 0 for each in (was, before)}
        return min(volumes) <= (row.bill.volume or 0)

    def _is_own(self, shown: _Shown) -> bool:
        """A discount of the tariff's is checked with the gas charge."""
        row = self._run.table[shown.position]
        return bool(own_discount(row, library_of(row, self._run).prices))

    def _follow_charges(self, bills: Sequence[Result]) -> None:
        """Each is held against the most that it has been, since a fee may come only once a year."""
        most: _Items = {}
        last: Result | None = None
        for row in bills:
            has = _shown_on(row, NEW_CHARGE)
            if last and _sum(has) > _sum(_shown_on(last, NEW_CHARGE)):
                for key, now in has.items():
                    was = most.get(key, _Shown("", 0, last.position))
                    # A utility knows which leases it has just sold.
                    if now.yen > was.yen and (was.yen or self._run.scope.role is not Party.UTILITY):
                        change = _Change(NEW_CHARGE, row.position, now.header, was.yen, now.yen, was.position)
                        self.found.append(change)
            if not self._is_held_wrong(row, NEW_CHARGE):
                last = row
                most |= {key: now for key, now in has.items() if key not in most or now.yen >= most[key].yen}


def _by_occupant(bills: Sequence[Result]) -> Iterator[Sequence[Result]]:
    starts = [at for at in range(len(bills)) if not (at and is_same_occupant(bills[at - 1], bills[at]))]
    return (bills[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))


def _alone_without(run: RunFacts) -> Iterator[_Change]:
    """Yield each supply's first invoice that lacks a flat discount which all others of its kind have."""
    rows = run.with_history
    groups: defaultdict[object, list[Result]] = defaultdict(list)
    for row in rows.where(rows.terms(lambda terms: bool(terms.layout.pages))).bills():
        if row.tariff and _tells(row, LOST_DISCOUNT):
            groups[row.tariff, row.month].append(row)
    for group in (group for group in groups.values() if len(group) > _MANY):
        shown = [_shown_on(row, LOST_DISCOUNT) for row in group]
        counts = Counter(each[:2] for items in shown for each in items.values())
        for header, yen in (each for each, count in counts.items() if count == len(group) - 1):
            for row, items in zip(group, shown, strict=True):
                if _sum(items) < yen and row.position not in run.fact(ItemChanges).continuing:
                    yield _Change(LOST_DISCOUNT, row.position, header, yen, _sum(items), None, len(group) - 1)


def _is_accounted_for(row: Result, header: str) -> bool:
    """Tell whether its gas charge holds that discount, or words say that it is not due."""
    options, rated = row.bill.particulars.options, row.rated
    if rated and (pricing := rated.ruling.pricing):
        unsaid = shown_only_by_amounts(row) & options.lacks
        if line_key(header) in map(line_key, line_names(pricing, unsaid)):
            return False
    if DIRECT_DEBIT_OPTION in options.lacks and re.search("口座|口振", header):
        return True
    if not (rated and rated.amounts and rated.ruling.pricing):
        return False
    pricing = rated.ruling.pricing
    offered = frozenset(option for side in pricing.sides for rule in side.rules for option in rule.options)
    names = (*line_names(pricing, offered), *(rule.name for rule in pricing.side.rules))
    return line_key(header) in map(line_key, names)


def _changes(run: RunFacts) -> Iterator[_Change]:
    found = run.fact(ItemChanges).found
    of_options = {position for position, _, _ in run.fact(Lost).found}
    known = {change.position for change in found if change.code is LOST_DISCOUNT}
    by_peers = [c for c in _alone_without(run) if c.position not in known] if has_documents(run.rows) else []
    for change in (*found, *by_peers):
        row = run.table[change.position]
        if row.status in SET_ASIDE or not is_to_be_said(row, change.code, run.history):
            continue
        if change.code is NEW_CHARGE or not (
            change.position in of_options or _is_accounted_for(row, change.header)
        ):
            yield change


def _in_words(change: _Change) -> Message:
    kind = "gone" if not change.now else "new" if not change.was else "moved"
    figures = {"was": change.was} if change.was else {}
    figures |= {"now": change.now} if change.now else {}
    return msg(f"continuing.item-{kind}", name=change.header, **figures)


@whole_run(stage=Stage.USAGE, order=61, gathers=(ItemChanges, Lost))
def find_changed_items(run: RunFacts) -> Iterator[CheckOutcome]:
    together: defaultdict[object, list[_Change]] = defaultdict(list)
    for change in _changes(run):
        row = run.table[change.position]
        # A closed month's finding is its own bill's, since it was decided so.
        alone = change.position if run.history.holds(row) else None
        whose = utility_of(row, run.library.catalogue), row.month, alone
        together[(*whose, change.code, change.header, change.was, change.now)].append(change)
    apart: defaultdict[int, list[_Change]] = defaultdict(list)
    for changes in together.values():
        if len(changes) < _MANY:
            for change in changes:
                apart[change.position].append(change)
            continue
        rows, first = [run.table[change.position] for change in changes], changes[0]
        yen = magnitude(first.now - first.was) * len(rows)
        asks = msg("continuing.items", month=rows[0].month, count=len(rows), change=_in_words(first), yen=yen)
        yield from right_if_confirmed(rows, lacking(Missing(GUESSED_ITEMS.name, asks, estimate=True)))
    for position, changes in apart.items():
        yield from _said_of(run.table[position], changes, run)


def _said_of(row: Result, changes: Sequence[_Change], run: RunFacts) -> Iterator[CheckOutcome]:
    lost = []
    for change in changes:
        by = direction(magnitude(change.now - change.was))
        if change.earlier is None:
            said = msg(
                "continuing.item-of-peers", count=change.peers, name=change.header, yen=change.was, by=by
            )
        else:
            key = "continuing.discount" if change.code is LOST_DISCOUNT else "continuing.charge"
            said = msg(key, other=month_of_bill(run.table[change.earlier]), change=_in_words(change), by=by)
        if change.code is LOST_DISCOUNT and agrees(row):
            lost.append((said, change.was - change.now))
        else:
            yield row, change.code.finding(said)
    if lost:
        likely = (row.bill.total or 0) - sum(yen for _, yen in lost)
        yield unproved(row, *(in_doubt(LOST_DISCOUNT, said, likely) for said, _ in lost))
