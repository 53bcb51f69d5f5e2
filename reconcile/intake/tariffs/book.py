"""Reads a utility's workbook: terms that are shared once, then contracts, editions and their rows.

A row is for one contract or for all, and holds from one edition until a later row takes its place.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from typing import Any

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import name_key
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables.records import Record, Tables
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs.book_sheets import (
    CONTRACT_KEYS,
    CONTRACTS,
    DEFAULT,
    EDITION_KEYS,
    EDITIONS,
    EXAMPLES,
    RATES,
    RULES,
    SEASONS,
    SHARED,
    TERMS,
    is_carried,
)
from reconcile.intake.tariffs.form import Form
from reconcile.intake.tariffs.form_terms import term_key
from reconcile.tariff.validation import Draft

_ALL = -1
_PLACING = ("contract", "since", "ends")


def _since(record: Record) -> date:
    day: date = record.get("since") or date.min
    return day


def _key_of(term: Record) -> str:
    label: str = term.get("item")
    return term_key(label, term.get("value")) or label


class Book:
    def __init__(self, tables: Tables) -> None:
        self.warnings: list[Message] = []
        self._file, self._faults = tables.file.name, list[Message]()
        self._contracts = tables.of(CONTRACTS)
        # By sheet, and by the index of the contract that they are for.
        self._rows: defaultdict[tuple[Schema, int], list[Record]] = defaultdict(list)
        names: defaultdict[str, set[int]] = defaultdict(set)
        for index, record in enumerate(self._contracts):
            self._faults += map(record.in_file, record.problems("contract"))
            for name in filter(None, (record.get("contract"), record.get("id"))):
                names[name_key(name)].add(index)
        for record in tables.records:
            if record.layout.schema is not CONTRACTS:
                self._place(record, names)
        if not self._contracts:
            self._faults.append(msg("book.no-contracts", file=self._file))

    def _fault(self, record: Record, key: str, problem: Message) -> None:
        self._faults.append(record.in_file(record.problem(key, problem)))

    def _place(self, record: Record, names: dict[str, set[int]]) -> None:
        schema, name = record.layout.schema, record.get("contract")
        needed = ["effective"] if schema is EDITIONS else ["name"] if schema in RULES.values() else []
        if schema in (SHARED, TERMS) and record.get("value") is not None:
            needed = ["item"]
        if problems := record.problems(*needed):
            self._faults += map(record.in_file, problems)
        elif not name:
            self._rows[schema, _ALL].append(record)
        elif len(owners := names.get(name_key(name), set())) == 1:
            self._rows[schema, min(owners)].append(record)
        else:
            key = "book.namesakes" if owners else "book.unknown-contract"
            self._fault(record, "contract", msg(key, name=name))

    def drafts(self) -> list[Draft]:
        editions = [self._editions(index) for index in range(len(self._contracts))]
        days: dict[int, Collection[date]] = {
            **dict(enumerate(editions)),
            _ALL: {day: None for own in editions for day in own},
        }
        for (_, owner), records in self._rows.items():
            for record in records:
                if record.get("since") and _since(record) not in days[owner]:
                    self._fault(record, "since", msg("book.unknown-edition", day=_since(record)))
        drafts = [
            self._draft(index, day, row, sorted(own))
            for index, own in enumerate(editions)
            for day, row in sorted(own.items())
        ]
        if self._faults:
            raise ReconcileError(*dict.fromkeys(self._faults))
        return drafts

    def _editions(self, index: int) -> dict[date, Record]:
        """A row for all contracts passes over one whose tables begin later."""
        begins = min(map(_since, (*self._rows[RATES, index], *self._rows[RATES, _ALL])), default=date.min)
        shared = [row for row in self._rows[EDITIONS, _ALL] if row.get("effective") >= begins]
        found: dict[date, Record] = {}
        for rows in (shared, self._rows[EDITIONS, index]):
            found |= self._once_each(rows, lambda row: row.get("effective"), "effective")
        if not found:
            self._fault(self._contracts[index], "contract", msg("book.no-edition"))
        return found

    def _once_each(
        self, rows: Iterable[Record], key: Callable[[Record], object], column: str
    ) -> dict[Any, Record]:
        found: dict[Any, Record] = {}
        for row in rows:
            if found.setdefault(key(row), row).values != row.values:
                self._fault(row, column, msg("cell.given-twice"))
        return found

    def _layers(self, schema: Schema, index: int, day: date) -> Iterator[list[Record]]:
        """The rows that have begun, a day's together. The later and the contract's own come last."""
        for owner in (_ALL, index):
            by_day = defaultdict(list)
            for record in self._rows[schema, owner]:
                if _since(record) <= day:
                    by_day[_since(record)].append(record)
            yield from (rows for _, rows in sorted(by_day.items()))

    def _draft(self, index: int, day: date, edition: Record, days: list[date]) -> Draft:
        form, contract = Form(), self._contracts[index]
        terms = self._terms(index, day)
        has_rule = edition.get("changeover.rule") or "changeover.rule" in terms
        for key, record in terms.items():
            # A term of all changeovers is nothing to an edition that has none, such as the first.
            if has_rule or record.get("since") or not key.startswith("changeover."):
                form.add_term(record, DEFAULT)
        for record, columns in ((contract, ("contract", *CONTRACT_KEYS)), (edition, EDITION_KEYS)):
            for column in columns:
                key = "name" if column == "contract" else column
                if record.get(column) and (key not in terms or record is edition):
                    form.put(tuple(key.split(".")), record, column, record.get(column))
        form.add_rows("rates", _bare(self._tables(index, day)))
        form.add_seasons([[], *self._layers(SEASONS, index, day)][-1])
        for key, schema in RULES.items():
            form.add_rows(key, _bare(self._rules(schema, index, day)))
        examples = (*self._rows[EXAMPLES, _ALL], *self._rows[EXAMPLES, index])
        form.add_rows("examples", _bare(row for row in examples if _edition_of(row, days) == day))
        # A contract keeps its id when an edition renames it.
        default_id = f"{form.data.get('utility', '')}/{contract.get('contract')}".replace(":", "-")
        form.data.setdefault("id", default_id)
        return form.draft(self._file)

    def _terms(self, index: int, day: date) -> dict[str, Record]:
        found: dict[str, Record] = {}
        for rows in (self._rows[SHARED, _ALL], *self._layers(TERMS, index, day)):
            filled = (row for row in rows if row.get("value") is not None)
            for key, row in self._once_each(filled, _key_of, "item").items():
                if is_carried(key) or _since(row) in (day, date.min):
                    found[key] = row
        return found

    def _tables(self, index: int, day: date) -> list[Record]:
        """A day's tables replace all the earlier ones, so one changed row alone is probably a slip."""
        layers: list[list[Record]] = [[], [], *self._layers(RATES, index, day)]
        before, rows = layers[-2:]
        if rows and len(rows) < len(before) and _since(rows[0]) == day:
            shapes = [
                [tuple(r.get(key) for key in ("plan", "season", "table")) for r in rs]
                for rs in (before, rows)
            ]
            if set(shapes[1]) < set(shapes[0]) and shapes[0][0] not in shapes[1]:
                self.warnings.append(rows[0].in_file(rows[0].problem("since", msg("book.some-tables"))))
        return rows

    def _rules(self, schema: Schema, index: int, day: date) -> list[Record]:
        """A row replaces the earlier ones of its name. A day that restates them all sets their order."""
        held: list[Record] = []
        for rows in self._layers(schema, index, day):
            names = [name_key(row.get("name")) for row in held]
            stated = {name_key(row.get("name")) for row in rows}
            for row in rows:
                if row.get("ends") and name_key(row.get("name")) not in names:
                    self._fault(row, "name", msg("book.nothing-to-end", name=cell_text(row.get("name"))))
            merged = rows
            if not stated >= set(names):
                merged = []
                for at, (name, row) in enumerate(zip(names, held, strict=True)):
                    new = [r for r in rows if name_key(r.get("name")) == name and names.index(name) == at]
                    merged += new if name in stated else [row]
                merged += [row for row in rows if name_key(row.get("name")) not in names]
            held = [row for row in merged if not row.get("ends")]
        return held


def _bare(records: Iterable[Record]) -> list[Record]:
    """As the form would have them."""
    return [r._replace(values={k: v for k, v in r.values.items() if k not in _PLACING}) for r in records]


def _edition_of(example: Record, days: list[date]) -> date:
    last = example.get("since") or example.get("to") or date.min
    return max((day for day in days if day <= last), default=days[0])
