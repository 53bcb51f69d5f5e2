"""The bills that a search for causes looks at. Those that are alike in all it reads are looked at once."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate, compress
from math import nan
from operator import attrgetter, eq
from typing import NamedTuple

from reconcile.audit.bill.figures import BillFigures, bill_figures
from reconcile.audit.bill.shown import own_columns
from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.changes import Change, TableName
from reconcile.audit.causes.mistake import MistakeContext, MistakeKind
from reconcile.audit.results import PROVED_EARLIER, Judgement, Result, TariffChoice
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount
from reconcile.core.findings import SET_ASIDE, Finding
from reconcile.intake.bills.bill import LineColumns
from reconcile.intake.tables.reader import Layout
from reconcile.rating.case import Case
from reconcile.rating.library import Library, Ruling
from reconcile.tariff.terms import Edition

Fault = Change | MistakeKind
# Of a closed month's right bills, which would each have to be fetched and priced.
_MOST_EARLIER = 600


@dataclass(eq=False, slots=True)
class Alike:
    figures: BillFigures
    context: MistakeContext
    ruling: Ruling
    # The right calculation, with its total and its table.
    case: Case
    right: Amount
    table: TableName
    billed: Amount
    # The rows, by what was found on them.
    rows: "defaultdict[Judgement, array[int]]" = field(default_factory=lambda: defaultdict(_positions))
    count: int = 0


def _positions() -> "array[int]":
    return array("I")


class Attempt(NamedTuple):
    """Some bills, with the faults that they are supposed to have so far, and the case that those make."""

    bills: Alike
    case: Case
    faults: tuple[Fault, ...] = ()
    # The total after each of them, and for a known mistake what to say of it.
    totals: tuple[Amount, ...] = ()
    said: tuple[Finding | None, ...] = ()

    def then(self, fault: Fault, case: Case, total: Amount, said: Finding | None = None) -> "Attempt":
        return Attempt(self.bills, case, (*self.faults, fault), (*self.totals, total), (*self.said, said))

    @property
    def total(self) -> Amount:
        return self.totals[-1] if self.totals else self.bills.right

    @property
    def acting(self) -> frozenset[Fault]:
        """The faults that moved the total."""
        steps = zip(self.faults, (self.bills.right, *self.totals), self.totals, strict=False)
        return frozenset(fault for fault, before, after in steps if before != after)


def is_of_one_table(fault: Fault) -> bool:
    return not isinstance(fault, MistakeKind) and isinstance(fault.spot.detail, TableName)


_bills_in: Callable[[Attempt], int] = attrgetter("bills.count")


def count_of(attempts: Iterable[Attempt]) -> int:
    return sum(map(_bills_in, attempts))


def by_count(groups: Sequence[Alike], size: int) -> list[Alike]:
    """Return the groups of so many bills, taken at even steps. A large group may come more than once."""
    ends = list(accumulate(bills.count for bills in groups))
    return [groups[bisect_right(ends, (2 * at + 1) * ends[-1] // (2 * size))] for at in range(size)]


class Gatherer:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._contexts: dict[MistakeContext, MistakeContext] = {}
        self._context = cache(self._context_afresh)

    def _context_afresh(self, choice: TariffChoice) -> MistakeContext | None:
        """Return one object for all that are equal, so that its identity can be a key."""
        if not (choice.ruling and choice.ruling.pricing):
            return None
        context = MistakeContext.of(self._library, choice.ruling, choice.ruling.pricing)
        return self._contexts.setdefault(context, context)

    def _alike(self, row: Result, figures: BillFigures) -> Alike:
        context, amounts = self._context(row.choice), row.amounts
        assert context and amounts and row.ruling
        return Alike(
            figures=figures,
            context=context,
            ruling=row.ruling,
            case=amounts.case,
            right=amounts.total,
            table=TableName.of(amounts.rate),
            billed=figures.total or 0,
        )

    def wrong(self, rows: BillRows) -> list[Alike]:
        """Group wrong bills. They come by month and usage, so that the rows' order decides nothing."""
        found: dict[Hashable, Alike] = {}
        read_at, table = cache(_cells_read), rows.table
        # Where the rows of each kind go, unless their own cells tell them apart.
        places: dict[Hashable, array[int]] = {}

        def place_for(kind: Hashable, row: Result) -> "array[int]":
            bill, judgement, read = row.bill, row.judgement, set[int]()
            figures = bill_figures(bill, with_others=False)
            if bill.others and judgement.case:
                editions = tuple([side.edition for side in judgement.case.pricing.sides])
                if read := read_at(bill.layout, bill.line_columns, editions):
                    cells = [cell if at in read else "" for at, cell in enumerate(bill.others)]
                    figures = figures._replace(others=tuple(cells))
            key = id(judgement.amounts), id(self._context(row.choice)), figures
            if (alike := found.get(key)) is None:
                alike = found[key] = self._alike(row, figures)
            if not read:
                places[kind] = alike.rows[judgement]
            return alike.rows[judgement]

        for part in rows.parts():
            bills = table.bills_at(part.positions)
            shared = part.kinds(table.terms, table.amounts, table.choices, table.judgements)
            for at, bill, numbers in zip(part.positions, bills, shared, strict=True):
                kind = numbers, bill.previous_index is None, bill.current_index is None
                own = places.get(kind) or place_for(
                    kind, Result(bill, table.choices[at], table.judgements[at])
                )
                own.append(at)
        for alike in found.values():
            alike.count = sum(map(len, alike.rows.values()))
        return sorted(found.values(), key=lambda a: (a.context.month, a.case.volume, a.right, a.billed))

    def right(self, rows: BillRows) -> Iterator[Alike]:
        """Group the bills whose totals agree. Only one row of each group is fetched."""
        groups: defaultdict[Hashable, array[int]] = defaultdict(_positions)
        totals = rows.judgements(
            lambda j: j.amounts.total if j.amounts and j.status not in SET_ASIDE else nan
        )
        billed = rows.amounts(attrgetter("total"))
        agrees = map(eq, totals, billed)
        keys = zip(rows.judgements(id), rows.choices(_length_and_month), strict=True)
        for position, key in compress(zip(rows.positions, keys, strict=True), agrees):
            groups[key].append(position)
        earlier = rows.where(rows.judgements(lambda judgement: judgement is PROVED_EARLIER))
        parts = [*groups.values(), *(array("I", [at]) for at in spread(earlier.positions, _MOST_EARLIER))]
        for row, positions in zip(BillRows(rows.table, [part[0] for part in parts]), parts, strict=True):
            alike = self._alike(row, bill_figures(row.bill, with_others=False))
            alike.rows[row.judgement], alike.count = positions, len(positions)
            yield alike


def _length_and_month(choice: TariffChoice) -> Hashable:
    """Return what a mistake may turn on, beyond the right calculation."""
    return choice.ruling and (choice.ruling.days, choice.month)


def _cells_read(layout: Layout, line_columns: LineColumns, editions: tuple[Edition, ...]) -> set[int]:
    """Return the places among a bill's other cells that show a line of its tariff."""
    columns = own_columns(layout, line_columns, editions)
    return {at for at, _, _ in columns.lines.values() if at is not None} | set(columns.other_discounts)
