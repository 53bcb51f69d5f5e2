"""The one table of a run's bills and of its history's, and the selections that are made from it.

What many rows share is held once, in memory, with its number for each row. The rest of each row is in
columns, which move to SQLite when they are long. A `Bill` and its `Result` are made only for a fetched row.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Hashable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, compress, count, pairwise, repeat
from operator import add, attrgetter, eq, is_, itemgetter, not_, or_, truth
from pathlib import Path
from re import Match, finditer
from typing import Any, TypeVar, cast, overload

from reconcile.audit.contracts.register import Listed
from reconcile.audit.results import (
    NO_CHOICE,
    NOT_JUDGED,
    PROVED_EARLIER,
    Judgement,
    Naming,
    Result,
    TariffChoice,
)
from reconcile.audit.supplies import customer_group, customer_groups, customer_of, told_apart
from reconcile.core.findings import Finding, Missing, Status
from reconcile.core.ids import id_key
from reconcile.intake.bills.bill import Bill, BillAmounts, BillTerms, make_bill
from reconcile.intake.bills.rows import BillColumns
from reconcile.store import table as store
from reconcile.store.held_rows import HeldRows
from reconcile.store.packing import unpack_rows
from reconcile.store.shared_column import Answers, SharedColumn

Answer = TypeVar("Answer")
_AMOUNTS_FROM = len(BillTerms._fields)
_OWN_FROM = _AMOUNTS_FROM + len(BillAmounts._fields)
_terms_of, _amounts_of, _own_of = (
    itemgetter(slice(start, stop))
    for start, stop in pairwise((0, _AMOUNTS_FROM, _OWN_FROM, len(Bill._fields)))
)
_OWN_PLACES = {name: at for at, name in enumerate(Bill._fields[_OWN_FROM:])}
# A month of the usual size.
BILLS_IN_MEMORY = 120_000
# Fewer than one row in so many are found quicker by a search than by a look at each.
_FEW = 10


def _group_of(bill: Bill) -> int:
    return _group(bill.site_number or bill.customer_id, bill.row)


def _group(customer: str | None, row: int) -> int:
    # Rows with no customer must not all be one group, which would be held whole.
    return customer_group(customer) if customer else -row


def _groups_of(bills: BillColumns) -> list[int]:
    customers = bills.own.get("customer_id") or [None] * bills.size
    if all(customers):
        return list(customer_groups(customers))
    return list(map(_group, customers, bills.own["row"]))


class _Made(list[Result | None]):
    """The results of the first rows, each from when it is fetched until its row changes."""

    def forget(self, positions: Sequence[int]) -> None:
        size = len(self)
        if isinstance(positions, range) and positions.step == 1 and positions.stop <= size:
            self[positions.start : positions.stop] = [None] * len(positions)
            return
        for position in positions:
            if position < size:
                self[position] = None


class BillTable:
    def __init__(self) -> None:
        self.store: HeldRows | store.RowStore = HeldRows(len(_OWN_PLACES))
        # The places of the rows' own columns in which any may have a value.
        self._filled: set[int] = set()
        self.terms: SharedColumn[BillTerms] = SharedColumn(BillTerms._make)
        self.amounts: SharedColumn[BillAmounts] = SharedColumn(BillAmounts._make)
        # The tariff that each row's own words, or its supply's amounts, name. A contract may overrule it.
        self.names: SharedColumn[Naming] = SharedColumn()
        # The questions on whose likeliest answers each row is judged.
        self.questions: SharedColumn[tuple[Missing, ...]] = SharedColumn()
        self._made = _Made()
        self.choices: SharedColumn[TariffChoice] = SharedColumn(on_change=self._made.forget)
        self.judgements: SharedColumn[Judgement] = SharedColumn(on_change=self._made.forget)
        self.contracts: SharedColumn[Listed | None] = SharedColumn(on_change=self._made.forget)
        # The bills of the first rows, each from when it is fetched.
        self._first_bills: list[Bill | None] = []
        self._held: dict[Result, Result] = {}
        # The groups that rows have been moved to, by the name that stands for their customer.
        self.moved_to: dict[str | None, set[int]] = {}

    def __len__(self) -> int:
        return self.store.size

    def __getitem__(self, position: int) -> Result:
        return self.fetch([position])[0]

    def rows_from(self, first: int) -> "BillRows":
        return BillRows(self, range(first, len(self)))

    def add(self, bills: BillColumns) -> None:
        """Add rows that are yet to be judged."""
        size = bills.size
        if len(self) + size > BILLS_IN_MEMORY:
            self._first_bills.clear()  # A large run needs the memory more.
            self._made.clear()
            self.store = self.store.stored()
        elif len(self) == len(self._first_bills):
            self._first_bills += [None] * size
            self._made.extend([None] * size)
        own = {_OWN_PLACES[name]: cells for name, cells in bills.own.items()}
        self._filled.update(own)
        self.store.add(_groups_of(bills), own)
        self.terms.extend_keyed(bills.terms)
        self.amounts.extend_keyed(bills.amounts)
        self.names.extend_with(None, size)
        self.questions.extend_with((), size)
        self.choices.extend_with(NO_CHOICE, size)
        self.judgements.extend_with(NOT_JUDGED, size)
        self.contracts.extend_with(None, size)

    def add_own_from(self, path: Path, rows: int) -> None:
        """Add the own columns that `copy_own_to` wrote. The shared ones must follow."""
        self.store = self.store.stored()
        self.store.add_from(path, rows)
        self._filled.update(_OWN_PLACES.values())

    def copy_own_to(self, path: Path) -> None:
        self.store.stored().copy_to(path)

    def may_have(self, field: str) -> bool:
        """Tell whether any row may have a value in one of the fields that are a bill's own."""
        return _OWN_PLACES[field] in self._filled

    def replace(self, old: Sequence[Result], new: Sequence[Result]) -> None:
        """Put each new result in an old one's place. Its customer must be the same."""
        self.put_judgements([result.position for result in old], new)
        pairs = [(was, now.bill) for was, now in zip(old, new, strict=True) if was.bill is not now.bill]
        positions, bills = [was.position for was, _ in pairs], [bill for _, bill in pairs]
        for was, bill in pairs:
            if was.position < len(self._first_bills):
                self._first_bills[was.position] = bill
        self.terms.put(positions, map(_terms_of, bills))
        self.amounts.put(positions, map(_amounts_of, bills))
        if own := {was.position: _own_of(bill) for was, bill in pairs if _own_of(was.bill) != _own_of(bill)}:
            self.store.put(own, list(own.values()))
            columns = enumerate(zip(*own.values(), strict=True))
            self._filled.update(at for at, column in columns if column.count(None) < len(column))

    def put_judgements(self, positions: Sequence[int], results: Sequence[Result]) -> None:
        """Give each row all of a result but its bill."""
        self.choices.put(positions, [result.choice for result in results])
        self.judgements.put(positions, [result.judgement for result in results])
        self.contracts.put(positions, [result.contract for result in results])

    def number_sites(self, numbered: Sequence[tuple[Result, str]]) -> None:
        """Give each row its `site_number`, and move it to that customer's group."""
        old = [row for row, _ in numbered]
        bills = [row.bill._replace(site_number=number) for row, number in numbered]
        new = (Result(b, row.choice, row.judgement, row.contract) for b, row in zip(bills, old, strict=True))
        self.replace(old, list(new))
        self.store.put_keys([row.position for row in old], map(_group_of, bills))
        for bill in bills:
            self.moved_to.setdefault(bill.customer_id, set()).add(_group_of(bill))

    def add_findings(self, positions: Sequence[int], findings: Sequence[Finding]) -> None:
        """Add each finding to the row at its position. BillRows that shared their findings still do."""
        by_id: dict[int, Finding] = {}
        added: dict[int, tuple[int, ...]] = {}
        last = None
        for position, finding in zip(positions, findings, strict=True):
            if finding is not last:
                last, own = finding, (id(finding),)
                by_id[id(finding)] = finding
            added[position] = added[position] + own if position in added else own

        @cache
        def outcome(old: Judgement, ids: tuple[int, ...]) -> Judgement:
            return Judgement(
                (*old.findings, *map(by_id.__getitem__, ids)), old.case, old.amounts, old.missing
            )

        changed = list(added)
        before = list(self.judgements.at(changed))
        for at in compress(count(), map(is_, before, repeat(PROVED_EARLIER))):
            before[at] = self[changed[at]].adding().judgement
        self.judgements.put(changed, map(outcome, before, added.values()))

    def keep_only(self, first: int, kept: Sequence[int]) -> None:
        """Delete the rows from `first` on, but for these."""
        if len(kept) < len(self) - first:
            is_gone = bytearray([1]) * len(self)
            for position in kept:
                is_gone[position] = 0
            self.store.delete(compress(count(first), is_gone[first:]))

    def _are_whole(self, positions: Sequence[int]) -> bool:
        return len(self) == len(self._made) or max(positions, default=0) < len(self._made)

    def bills_at(self, positions: Sequence[int], packed: Sequence[bytes] = ()) -> list[Bill]:
        """Return the bills at these positions. `packed` is what the store has for them, if at hand."""
        if not self._are_whole(positions):
            return list(self._bills_afresh(positions, packed))
        kept = self._first_bills
        if not all(found := list(map(kept.__getitem__, positions))):
            lacking = tuple(compress(positions, map(not_, found)))
            for position, bill in zip(lacking, self._bills_afresh(lacking), strict=True):
                kept[position] = bill
            found = list(map(kept.__getitem__, positions))
        return cast(list[Bill], found)

    def _bills_afresh(self, positions: Sequence[int], packed: Sequence[bytes] = ()) -> Iterator[Bill]:
        shared = map(add, self.terms.at(positions), self.amounts.at(positions))
        return map(make_bill, map(add, shared, unpack_rows(packed) or self.store.at(positions)))

    def fetch(self, positions: Sequence[int], packed: Sequence[bytes] = ()) -> list[Result]:
        """Return the rows at these positions."""
        if not self._are_whole(positions):
            results, held = self._afresh(positions, packed), self._held
            return [held.get(r, r) if r.findings else r for r in results] if held else list(results)
        made = self._made
        if not all(found := list(map(made.__getitem__, positions))):
            for result in self._afresh(tuple(compress(positions, map(not_, found)))):
                made[result.position] = result
            found = list(map(made.__getitem__, positions))
        return cast(list[Result], found)

    def _afresh(self, positions: Sequence[int], packed: Sequence[bytes] = ()) -> Iterator[Result]:
        columns = (column.at(positions) for column in (self.choices, self.judgements, self.contracts))
        return map(Result, self.bills_at(positions, packed), *columns, positions)

    def hold(self, results: Iterable[Result]) -> None:
        """Give these very results from now on. They are in memory anyway, and a copy would double them."""
        if len(self) > len(self._made):
            self._held |= {result: result for result in results}

    def by_customer(
        self, history_from: int, customers: Iterable[Bill] | None = None
    ) -> Iterator[list[Result]]:
        """Yield pages of all rows, or of those that hold these bills' customers, and perhaps a few more.

        A customer's rows are on one page, in input order, with the history first.
        """
        groups = None if customers is None else set(map(_group_of, customers))
        for page in store.whole_keys(self.store.by_key(history_from, groups)) if groups != set() else ():
            yield self.fetch(page.positions, page.packed)

    def with_company(self, history_from: int, alone: "array[int]") -> Iterator[list[Result]]:
        """Yield as `by_customer` does, but add to `alone` the position of each customer's only row."""
        for page in store.whole_keys(self.store.by_key(history_from)):
            keys = page.keys
            repeats = list(map(eq, keys, keys[1:]))
            if not any(repeats):
                alone.fromlist(page.positions)
                continue
            has_company = list(map(or_, [False, *repeats], [*repeats, False]))
            if not all(has_company):
                alone.extend(compress(page.positions, map(not_, has_company)))
                page = page.where(has_company)
            yield self.fetch(page.positions, page.packed)


class BillRows(Sequence[Result]):
    """Some of the table's rows, as they stand whenever they are read."""

    def __init__(self, table: BillTable, positions: Sequence[int]) -> None:
        self.table, self.positions = table, positions

    @classmethod
    def joined(cls, table: BillTable, parts: Iterable["BillRows"]) -> "BillRows":
        """Return the rows of one part after another."""
        whole = [part.positions for part in parts if part]
        ranges = [positions for positions in whole if isinstance(positions, range) and positions.step == 1]
        if ranges and ranges == whole and all(a.stop == b.start for a, b in pairwise(ranges)):
            return cls(table, range(ranges[0].start, ranges[-1].stop))
        return cls(table, array("I", chain.from_iterable(whole)))

    def __len__(self) -> int:
        return len(self.positions)

    @overload
    def __getitem__(self, at: int) -> Result: ...
    @overload
    def __getitem__(self, at: slice) -> "BillRows": ...
    def __getitem__(self, at: int | slice) -> "Result | BillRows":
        return (
            self.table[self.positions[at]]
            if isinstance(at, int)
            else BillRows(self.table, self.positions[at])
        )

    def __iter__(self) -> Iterator[Result]:
        return chain.from_iterable(self.pages())

    def pages(self) -> Iterator[list[Result]]:
        return (self.table.fetch(part.positions) for part in self.parts())

    def parts(self, pages: int = 1) -> "Iterator[BillRows]":
        """Return the rows of so many pages at a time, which are not yet fetched."""
        size = pages * store.PAGE_ROWS
        return (self[at : at + size] for at in range(0, len(self), size))

    def own(self, *fields: str) -> list[Sequence[Any]]:
        """Return a column for each of these fields, which are a bill's own. The rows must be few."""
        return self.table.store.columns(map(_OWN_PLACES.__getitem__, fields), self.positions)

    def having(self, field: str) -> "BillRows":
        """Return the rows that have something in such a field, and not 0."""
        parts = self.parts(16) if self.table.may_have(field) else ()
        return self.where(chain.from_iterable(part.own(field)[0] for part in parts))

    def kinds(self, *columns: SharedColumn[Any]) -> Iterator[tuple[int, ...]]:
        """Return for each row what is equal for those that have the same values in these columns."""
        return zip(*(column.numbers_at(self.positions) for column in columns), strict=True)

    def alike(self, question: Callable[[Result], Answer], *columns: SharedColumn[Any]) -> Iterator[Answer]:
        """Return the answer for each row, to a question that turns on these columns alone.

        It is asked of one row of each kind.
        """
        first_of: dict[tuple[int, ...], int] = {}
        firsts = array("I", map(first_of.setdefault, self.kinds(*columns), self.positions))
        examples = BillRows(self.table, list(first_of.values()))
        return map(dict(zip(examples.positions, map(question, examples), strict=True)).__getitem__, firsts)

    # These answer for each row without fetching it. The question must do for any row of the table.

    def terms(self, question: Callable[[BillTerms], Answer]) -> Iterator[Answer]:
        return self.table.terms.ask(question, self.positions)

    def amounts(self, question: Callable[[BillAmounts], Answer]) -> Iterator[Answer]:
        return self.table.amounts.ask(question, self.positions)

    def choices(self, question: Callable[[TariffChoice], Answer]) -> Iterator[Answer]:
        return self.table.choices.ask(question, self.positions)

    def judgements(self, question: Callable[[Judgement], Answer]) -> Iterator[Answer]:
        return self.table.judgements.ask(question, self.positions)

    def contracts(self) -> Iterator[Listed | None]:
        return self.table.contracts.at(self.positions)

    def names(self) -> Iterator[Naming]:
        return self.table.names.at(self.positions)

    def questions(self) -> Iterator[tuple[Missing, ...]]:
        return self.table.questions.at(self.positions)

    def hang_on(self, question: Missing) -> None:
        """Record that these rows are judged on the question's likeliest answer, and so cannot be proved."""
        column = self.table.questions
        column.put(self.positions, column.ask(lambda others: (*others, question), self.positions))

    def where(self, wanted: Iterable[object]) -> "BillRows":
        """Return the rows for which the answer is true."""
        if isinstance(wanted, Answers) and all(wanted.possible):
            return self
        if isinstance(wanted, Answers) and not any(wanted.possible):
            return BillRows(self.table, array("I"))
        answers = wanted.truths() if isinstance(wanted, Answers) else bytes(map(truth, wanted))
        if (found := answers.count(1)) == len(self):
            return self
        if found > len(self) // _FEW:
            return BillRows(self.table, array("I", compress(self.positions, answers)))
        places = map(Match.start, finditer(b"\1", answers))
        return BillRows(self.table, array("I", map(self.positions.__getitem__, places)))

    def split(self, keys: Iterable[Answer]) -> "dict[Answer, BillRows]":
        """Return the rows of each answer, for a question that has few."""
        if isinstance(keys, Answers) and len(set(keys.possible)) == 1:
            return {cast(Answer, keys.possible[0]): self}
        found: defaultdict[Answer, array[int]] = defaultdict(lambda: array("I"))
        for key, position in zip(keys, self.positions, strict=True):
            found[key].append(position)
        return (
            {key: BillRows(self.table, own) for key, own in found.items()} if len(found) != 1 else {key: self}
        )

    def with_status(self, statuses: Container[Status]) -> "BillRows":
        return self.where(self.judgements(lambda judgement: judgement.status in statuses))

    def bills(self) -> "BillRows":
        """Return all but the totals, notes and repeated headers."""
        return self.where(self.amounts(lambda amounts: not (amounts.errors and amounts.errors.non_record)))

    def of_file(self, name: str) -> "BillRows":
        return self.where(self.terms(lambda terms: terms.layout.file == name))

    def with_findings(self) -> "BillRows":
        return self.where(self.judgements(attrgetter("findings")))

    def without(self, positions: Collection[int]) -> "BillRows":
        return self.where(map(not_, map(positions.__contains__, self.positions))) if positions else self

    def of_customers(self, customers: Collection[str]) -> list[Result]:
        """Return the rows that spell them just so. An empty id stands for the rows that have none."""
        if len(customers) > len(self) // 2:
            return [result for result in self if (result.bill.customer_id or "") in customers]
        groups = {customer_group(customer) for customer in customers if customer}
        groups.update(*(self.table.moved_to.get(customer, ()) for customer in customers))
        found = set(self.table.store.under(groups))
        found.update(self.table.store.keyless() if "" in customers else ())
        rows = self.where(map(found.__contains__, self.positions)) if found else ()
        return [result for result in rows if (result.bill.customer_id or "") in customers]

    def with_no_customer(self) -> "BillRows":
        found = set(self.table.store.keyless())
        return self.where(map(found.__contains__, self.positions) if found else ())

    def grouped_by_supply(self, key: Callable[[Result], Hashable]) -> Iterator[list[Result]]:
        """Yield the rows of each supply and key, as `grouped_by` does. The key must tell utilities apart."""

        def with_customer(row: Result) -> Hashable:
            own = key(row) if row.bill.customer_id else None
            return None if own is None else (id_key(customer_of(row.bill)), own)

        return chain.from_iterable(map(told_apart, self.grouped_by(with_customer)))

    def grouped_by(self, key: Callable[[Result], Hashable]) -> Iterator[list[Result]]:
        """Yield the rows of each key in input order, the keys in no order. A key of None is left out."""
        keyed = (
            [(hash(own), r.position) for r in page if (own := key(r)) is not None] for page in self.pages()
        )
        for positions in store.grouped(keyed):
            groups: defaultdict[Hashable, list[Result]] = defaultdict(list)
            for result in BillRows(self.table, positions):
                groups[key(result)].append(result)
            yield from groups.values()
