"""Which row of a master stands for which table of the tariff."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from reconcile.audit.master.figures import Held, TableHolder, is_before_tax
from reconcile.audit.master.filed import Filed
from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import table_key
from reconcile.intake.tariffs.master import MasterRow
from reconcile.tariff.terms import Rate

_TELLING = ("up_to", "basic", "unit_price", "base_unit")
# A table's name outweighs one figure, and yields to two.
_NAME, _FIGURE = 3, 2


class Pair(NamedTuple):
    """Without a row the table is missing, and without a rate the row is extra."""

    filed: Filed
    row: MasterRow | None
    rate: Rate | None
    held: tuple[Held, ...] = ()


def _name(table: str | None) -> str:
    return table_key((table or "").strip("新旧()（） "))


def _likeness(pair: Pair) -> int:
    assert pair.row and pair.rate
    agreeing = {held.figure.subject for held in pair.held if held.agrees}.intersection(_TELLING)
    name, names = _name(pair.row.table), {_name(rate.table) for rate in pair.filed.side.tables}
    by_name = 0 if not name or name not in names else _NAME if name == _name(pair.rate.table) else -_NAME
    return by_name + _FIGURE * len(agreeing)


def _distance(pair: Pair) -> Amount:
    prices = (held for held in pair.held if held.figure.subject in _TELLING[2:])
    return sum(magnitude((held.figure.value or 0) - (held.right or 0)) for held in prices)


def paired(rows: Sequence[MasterRow], editions: Sequence[Filed]) -> list[Pair]:
    """Return a pair for each of these editions' tables in order, and then one for each row that is left."""
    slots = [(filed, rate, is_before_tax(rows, filed)) for filed in editions for rate in filed.side.tables]
    possible = {
        (slot, at): Pair(filed, row, rate, tuple(TableHolder(filed, rate, before_tax).hold(row)))
        for slot, (filed, rate, before_tax) in enumerate(slots)
        for at, row in enumerate(rows)
    }
    taken: dict[int, int] = {}
    for (slot, at), pair in sorted(
        possible.items(), key=lambda item: (-_likeness(item[1]), _distance(item[1]))
    ):
        if slot not in taken and at not in taken.values() and _likeness(pair) >= 0:
            taken[slot] = at
    pairs = [
        possible[slot, taken[slot]] if slot in taken else Pair(filed, None, rate)
        for slot, (filed, rate, _) in enumerate(slots)
    ]
    return pairs + [Pair(editions[0], row, None) for at, row in enumerate(rows) if at not in taken.values()]


def by_tax_basis(rows: list[MasterRow]) -> list[list[MasterRow]]:
    """Return the rows with tax and those before it apart, where a master lists each table both ways."""
    parts = defaultdict(list)
    for row in rows:
        parts[tuple(bool(figure.before_tax) for figure in row.figures)].append(row)
    tables = {frozenset((row.table, row.limit) for row in part) for part in parts.values()}
    return list(parts.values()) if len(tables) == 1 else [rows]


def _fit(pairs: Sequence[Pair]) -> int:
    return sum(_likeness(pair) for pair in pairs if pair.row and pair.rate)


def paired_by_edition(rows: Sequence[MasterRow], editions: Sequence[Filed]) -> list[list[Pair]]:
    """Pair a month's rows. In a changeover's month they may be of both editions, and may say of which."""
    first = editions[0]
    if len(editions) == 1:
        return [paired(rows, editions)]
    labelled: dict[bool, list[MasterRow]] = {False: [], True: []}
    newest = max(each.edition.effective for each in editions)
    if all(row.is_old is not None or row.effective for row in rows):
        for row in rows:
            labelled[
                row.effective < newest if row.is_old is None and row.effective else bool(row.is_old)
            ].append(row)
        found = []
        for is_old, own in labelled.items():
            choices = [each for each in editions if (each.edition.effective < newest) == is_old] or [first]
            if own or ((first.edition.effective < newest) == is_old and not rows[0].is_by_day):
                found.append(max((paired(own, [each]) for each in choices), key=_fit))
        return found
    alone = paired(rows, [first])
    both = max((paired(rows, [first, other]) for other in editions[1:]), key=_fit)
    extra = sum(pair.rate is None for pair in alone)
    # One row too many is an extra table, unless it is plainly the other edition's.
    others = [pair for pair in both if pair.filed is not first and pair.row]
    is_plain = any(all(held.agrees or held.why_not for held in pair.held) for pair in others)
    if not extra or not (is_plain or 2 * extra > len(first.side.tables)):
        return [alone]
    return [[pair for pair in both if (pair.filed is first) == is_first] for is_first in (True, False)]
