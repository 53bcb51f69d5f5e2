"""A notice with a column of ticks holds rates that we worked out. Only a ticked row is the user's word."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import inf

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.tariff.notices import Unticked
from reconcile.tariff.terms import Rate

TICK_HEADERS = {"ja": "確認済", "en": "ticked"}
TICK = "○"
# A property of the workbook, by which a working folder knows it under any name.
TO_TICK_PROPERTY = "reconcile-rates-to-tick"
_HEADERS = frozenset(map(header_key, (*TICK_HEADERS.values(), "確認済み")))
# Not x, which is a tick in English and a cross in Japanese.
_TICKS = frozenset((TICK, *"〇◯◎●✓✔☑✅レ済ov", "ok", "済み", "確認済", "確認済み"))
_HEADER_ROWS = 10
_FIGURES = ("basic", "unit_price", "flow_basic")

# A record, and the plan that it names.
Row = tuple[Record, str | None]


def has_ticks(rows: Sequence[Sequence[object]]) -> bool:
    """Such a sheet is ours however it was edited, and must never be read as a notice that was printed."""
    top = (cell for row in rows[:_HEADER_ROWS] for cell in row)
    return any(isinstance(cell, str) and header_key(cell) in _HEADERS for cell in top)


@lru_cache(maxsize=256)
def tick_column(layout: Layout) -> int | None:
    return next((at for at, header in enumerate(layout.headers) if header_key(header) in _HEADERS), None)


def is_unticked(record: Record) -> bool:
    """A row without a unit price is one that could not be learnt, and a tick does not fill it."""
    if (at := tick_column(record.layout)) is None:
        return False
    cell = record.unread().get(at)
    if cell is None or values.is_nothing(cell):
        return True
    try:
        ticked = narrow(str(cell)).casefold().rstrip("\ufe0f") in _TICKS or values.flag(cell)
    except values.Refusal:
        ticked = None
    if ticked is None:
        problem = msg(
            "cell.problem", cell=record.layout.cell(at, record.row), reason=msg("estimate.not-a-tick")
        )
        raise ReconcileError(record.in_file(problem))
    return not ticked or (not record.faults and record.get("unit_price") is None)


def problems_of(record: Record, needs: Iterable[str]) -> list[Message]:
    return record.problems(*(key for key in needs if key not in _FIGURES or not is_unticked(record)))


def with_unticked(rates: tuple[Rate, ...], records: list[Record], blocks: bool) -> tuple[Rate, ...]:
    """In block rates, a bill uses every row up to its own."""
    marks = [is_unticked(record) for record in records]
    return tuple(
        Unticked.model_construct(**dict(rate), offered=(record.get("basic"), record.get("unit_price")))
        if marks[at] or (blocks and any(marks[:at]))
        else rate
        for at, (rate, record) in enumerate(zip(rates, records, strict=True))
    )


def standing_rows(rows: list[Row]) -> list[Row]:
    """Of one tariff's month. Unticked rows stay only for their limits, beside their sheet's ticked ones."""
    if all(tick_column(record.layout) is None for record, _ in rows):
        return rows
    kept: list[Row] = []
    for plan in dict.fromkeys(plan for _, plan in rows):
        records = [record for record, own in rows if own == plan]
        typed = [record for record in records if tick_column(record.layout) is None]
        kept += [(record, plan) for record in typed or _ticked(records)]
    return kept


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
