"""A notice with a column of ticks holds rates that we worked out. Only a ticked row is the user's word."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from math import ceil, inf

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.tariff.notices import Unbounded, Unticked
from reconcile.tariff.terms import Rate

# The columns that only such a notice has. A row is for the usages over its `above`, or for all if `flat`.
TICK_HEADERS = {
    "ticked": {"ja": "確認済", "en": "ticked"},
    "above": {"ja": "使用量の下限(超)", "en": "above"},
    "flat": {"ja": "区分なし", "en": "one_table"},
}
TICK = "○"
# A property of the workbook, by which a working folder knows it under any name.
TO_TICK_PROPERTY = "reconcile-rates-to-tick"
_KEYS = {header_key(header): key for key, own in TICK_HEADERS.items() for header in own.values()}
_KEYS[header_key("確認済み")] = "ticked"
_M3 = r"(\d[\d,]*(?:\.\d+)?)"
# The remark by which sheets without `above` gave the usages that a row was learnt from.
_SEEN = re.compile(f"{_M3}～{_M3} m3 の請求によるもの|Seen from {_M3} to {_M3} m3")
# Not x, which is a tick in English and a cross in Japanese.
_TICKS = frozenset((TICK, *"〇◯◎●✓✔☑✅レ済ov", "ok", "済み", "確認済", "確認済み"))
_HEADER_ROWS = 10
_FIGURES = ("basic", "unit_price", "flow_basic")

# A record, and the plan that it names.
Row = tuple[Record, str | None]


def has_ticks(rows: Sequence[Sequence[object]]) -> bool:
    """Such a sheet is ours however it was edited, and must never be read as a notice that was printed."""
    top = (cell for row in rows[:_HEADER_ROWS] for cell in row)
    return any(isinstance(cell, str) and _KEYS.get(header_key(cell)) == "ticked" for cell in top)


@lru_cache(maxsize=256)
def own_columns(layout: Layout) -> dict[str, int]:
    """Return where it has each of `TICK_HEADERS`. A notice without ticks has none."""
    keys = [_KEYS.get(header_key(header)) for header in layout.headers]
    return {key: keys.index(key) for key in TICK_HEADERS if key in keys} if "ticked" in keys else {}


def tick_column(layout: Layout) -> int | None:
    return own_columns(layout).get("ticked")


def _cell(record: Record, key: str) -> object:
    cell = record.unread().get(own_columns(record.layout).get(key, -1))
    return None if cell is None or values.is_nothing(cell) else cell


def _refusal(record: Record, key: str, reason: Message) -> ReconcileError:
    cell = record.layout.cell(own_columns(record.layout)[key], record.row)
    return ReconcileError(record.in_file(msg("cell.problem", cell=cell, reason=reason)))


def is_marked(record: Record, key: str) -> bool:
    if (cell := _cell(record, key)) is None:
        return False
    try:
        marked = narrow(str(cell)).casefold().rstrip("\ufe0f") in _TICKS or values.flag(cell)
    except values.Refusal:
        marked = None
    if marked is None:
        raise _refusal(record, key, msg("estimate.not-a-tick"))
    return marked


def lower_limit(record: Record) -> Amount | None:
    """Return the usage that the row begins above, if it says."""
    try:
        return None if (cell := _cell(record, "above")) is None else values.volume(cell)
    except values.Refusal as refusal:
        raise _refusal(record, "above", refusal.message) from None


def is_unticked(record: Record) -> bool:
    """A row without a unit price is one that could not be learnt, and a tick does not fill it."""
    if tick_column(record.layout) is None:
        return False
    is_ticked = is_marked(record, "ticked") or is_marked(record, "flat")
    return not is_ticked or (not record.faults and record.get("unit_price") is None)


def problems_of(record: Record, needs: Iterable[str]) -> list[Message]:
    return record.problems(*(key for key in needs if key not in _FIGURES or not is_unticked(record)))


def with_unticked(rates: tuple[Rate, ...], records: list[Record], blocks: bool) -> tuple[Rate, ...]:
    """In block rates, a bill uses every row up to its own."""
    marks = [is_unticked(record) for record in records]
    return tuple(
        Unticked.model_construct(**dict(rate), offered=(record.get("basic"), record.get("unit_price")))
        if marks[at] or (blocks and any(marks[:at]))
        else _as_ticked(rate, record, records[at - 1] if at else None)
        for at, (rate, record) in enumerate(zip(rates, records, strict=True))
    )


def _as_ticked(rate: Rate, record: Record, below: Record | None) -> Rate:
    """Return it with the usages that it was learnt from, on each side where its sheet gives it no limit."""
    if tick_column(record.layout) is None or is_marked(record, "flat"):
        return rate
    if not (seen := _SEEN.search(" ".join(map(str, record.unread().values())))):
        return rate
    least, greatest = (ceil(float(figure.replace(",", ""))) for figure in filter(None, seen.groups()))
    is_open_below = below is None and lower_limit(record) is None and 1 < least <= _limit(record)
    is_open_above = rate.up_to is None and (below is None or _limit(below) < greatest)
    if not (is_open_below or is_open_above):
        return rate
    return Unbounded.model_construct(
        **dict(rate),
        seen_above=least - 1 if is_open_below else None,
        seen_up_to=greatest if is_open_above else None,
    )


def standing_rows(rows: list[Row]) -> list[Row]:
    """Of one tariff's month. Unticked rows stay only for their limits, beside their sheet's ticked ones."""
    if all(tick_column(record.layout) is None for record, _ in rows):
        return rows
    kept: list[Row] = []
    for plan in dict.fromkeys(plan for _, plan in rows):
        records = [record for record, own in rows if own == plan]
        typed = [record for record in records if tick_column(record.layout) is None]
        kept += [(record, plan) for record in typed or _ticked(_with_gaps(records))]
    return kept


def _with_gaps(records: list[Record]) -> list[Record]:
    """Return each sheet's rows, and an unticked one for the usages that none of them is for."""
    sheets: dict[Layout, list[Record]] = {}
    for record in records:
        sheets.setdefault(record.layout, []).append(record)
    return [row for own in sheets.values() for row in _one_table(own) or _bounded(own)]


def _one_table(records: list[Record]) -> list[Record]:
    """Return the row that is marked as the contract's only table, without its limit."""
    ticked = [record for record in records if not is_unticked(record)]
    if (flat := next((record for record in ticked if is_marked(record, "flat")), None)) is None:
        return []
    if other := next((record for record in ticked if _differ(record, flat)), None):
        raise _refusal(flat, "flat", msg("estimate.not-one-table", row=str(other.row)))
    return [flat._replace(values=flat.values | {"up_to": None})]


def _bounded(records: list[Record]) -> Iterator[Record]:
    ticked = [record for record in records if not is_unticked(record)]
    bands = [(low, _limit(record)) for record in ticked if (low := lower_limit(record)) is not None]
    # A blank row gives way to a ticked one whose limits were widened over it.
    records = [
        record
        for record in records
        if record.get("unit_price") is not None or not any(low < _limit(record) < top for low, top in bands)
    ]
    limits = {_limit(record) for record in records}
    yield from records
    for record in records:
        above = None if record.get("unit_price") is None else lower_limit(record)
        if above and above >= _limit(record):
            if not is_unticked(record):
                raise _refusal(record, "above", msg("estimate.limits-crossed"))
        elif above and not any(above <= limit < _limit(record) for limit in limits):
            yield _gap(record, above)
    if inf not in limits:
        yield _gap(max(records, key=_limit), None)


def _gap(beside: Record, up_to: Amount | None) -> Record:
    blanks = dict.fromkeys(("table", *_FIGURES))
    return beside._replace(values=beside.values | blanks | {"up_to": up_to}, cells=())


def _ticked(records: list[Record]) -> Iterable[Record]:
    """The sheets of several exports may hold the same rows."""
    ticked = [record for record in records if not is_unticked(record)]
    by_limit: dict[object, Record] = {}
    for record in ticked:
        other = by_limit.setdefault(record.get("up_to"), record)
        if _differ(record, other):
            reason = msg(
                "estimate.ticked-twice",
                other=msg("label.row-in", place=other.layout.place, row=str(other.row)),
            )
            raise ReconcileError(record.in_file(record.problem("unit_price", reason)))
    in_use = {record.layout for record in ticked}
    for record in records:
        if record.layout in in_use:
            by_limit.setdefault(record.get("up_to"), record)
    bands = [(record, _band(record, records)) for record in ticked]
    kept = sorted(by_limit.values(), key=_limit)
    for at, record in enumerate(kept):
        least, (first, last) = _limit(kept[at - 1]) if at else -1, _band(record, records)
        # A row that was typed alone reaches down to nothing, and gives way to the rows within it.
        rivals = (
            other
            for other, (low, high) in bands
            if low <= least and _limit(record) <= high and not (low <= first and last <= high)
        )
        if any(_differ(record, other) for other in rivals):
            # Two sheets put a limit in different places, so neither vouches for the usages between.
            kept[at] = record._replace(cells=())
    return kept


def _differ(one: Record, other: Record) -> bool:
    return any(one.get(key) != other.get(key) for key in _FIGURES)


def _limit(record: Record) -> float:
    return inf if record.get("up_to") is None else float(record.get("up_to"))


def _band(record: Record, records: list[Record]) -> tuple[float, float]:
    """Return the usages that its own sheet gives it: above the first, and up to the second."""
    limits = (_limit(other) for other in records if other.layout is record.layout)
    return max((limit for limit in limits if limit < _limit(record)), default=-1), _limit(record)


def unused_sheets(records: Iterable[Record]) -> list[Message]:
    used: dict[Layout, bool] = {}
    for record in records:
        used[record.layout] = used.get(record.layout, False) or not is_unticked(record)
    return [msg("estimate.none-ticked", file=layout.place) for layout, is_used in used.items() if not is_used]
