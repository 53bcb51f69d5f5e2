"""A batch of an export's rows as bills: the period and usage worked out, and contradictions named."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import lru_cache, partial
from itertools import repeat
from typing import Any, NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.columns import Slip
from reconcile.intake.tables.dates import MonthDay
from reconcile.intake.tables.non_records import NonRecord
from reconcile.intake.tables.reader import Batch, Layout
from reconcile.intake.tables.values import DamagedId, Refusal
from reconcile.rating.case import Period
from reconcile.rating.period import ONE_DAY
from reconcile.tariff.terms import OPENS, UNMETERED, PeriodKind

_LONGEST_PERIOD_DAYS = 731
# A bill's days lie from seven months before its billing month to four months after it.
_MONTHS_BACK = 7
_DATE_KEYS = ("period_start", "period_end", "previous_reading_date", "reading_date")
# Most bills do without these, and one that needs them says so if they could not be read.
_SELDOM_NEEDED = ("billing_month", "direct_debit")
_PAYMENT_DATES = ("obligation_date", "due_date", "paid_date")


class Flaws(NamedTuple):
    """Why a row is not a bill, cannot be checked, or has a doubtful field."""

    non_record: NonRecord | None = None
    problems: tuple[Message, ...] = ()
    doubts: tuple[tuple[str, Message], ...] = ()


class Bill(NamedTuple):
    """A row of an export. Without flaws it has a period, a usage and a total."""

    layout: Layout
    row: int
    flaws: Flaws | None
    period: Period | None
    # What is priced: the indexes' movement, where the export has them.
    priced_usage: Amount | None
    customer_id: str | None
    customer_name: str | None
    utility: str | None
    supply_point: str | None
    invoice_id: str | None
    tariff: str | None
    usage: Amount | None
    previous_index: Amount | None
    current_index: Amount | None
    removed_index: Amount | None
    installed_index: Amount | None
    meters: int | None
    contract_max: Amount | None
    contract_annual: Amount | None
    curtailed_hours: Amount | None
    curtailed_rate: Amount | None
    direct_debit: bool | None
    total: Amount | None
    basic: Amount | None
    unit_price: Amount | None
    volumetric: Amount | None
    discount: Amount | None
    tax: Amount | None
    days: int | None
    table: str | None
    usage_old: Amount | None
    usage_new: Amount | None
    unit_price_old: Amount | None
    due_date: date | None
    paid_date: date | None
    late_price: Amount | None
    late_charge: Amount | None
    carried_late_charge: Amount | None
    late_debit: bool | None
    slip_kind: Slip | None


_FROM_COLUMNS = Bill._fields[Bill._fields.index("customer_id") :]
_new_bill: Callable[[tuple[Any, ...]], Bill] = partial(tuple.__new__, Bill)


class _Trouble(NamedTuple):
    """With a value it is only a doubt, and the row can still be checked."""

    key: str
    reason: Message
    value: Any = None


def bills_of(batch: Batch) -> Iterator[Bill]:
    size, values = len(batch.rows), batch.values
    values.update({key: [constant] * size for key, constant in batch.layout.constants.items()})
    doubts: dict[int, list[tuple[str, Message]]] = {}

    def column(key: str) -> Iterable[Any]:
        return values.get(key) or repeat(None, size)

    def derived(function: Callable[..., Any], *keys: str) -> list[Any]:
        found = list(map(function, *map(column, keys)))
        if _Trouble in set(map(type, found)):
            for index, trouble in enumerate(found):
                if type(trouble) is _Trouble:
                    found[index] = trouble.value
                    _record(batch, doubts, index, trouble, keys)
        return found

    for faults in batch.faults.values():
        for key in _SELDOM_NEEDED:
            faults.pop(key, None)
    _give_years(batch, derived)
    for sign, items in batch.other_items:
        totals = zip(values["total"], items, strict=True)
        values["total"] = [
            t if t is None or not i else t - i if sign > 0 else t + magnitude(i) for t, i in totals
        ]
    if "slip_kind" in values:
        values["total"] = derived(_signed_total, "total", "slip_kind")
    periods = derived(_period, *_DATE_KEYS, "period", "period_kind", "utility_caused", "obligation_date")
    indexes = ("previous_index", "current_index", "removed_index", "installed_index")
    usages = derived(_usage, "usage", *indexes, "period_kind", "slip_kind")
    if None in values["total"]:
        derived(lambda total: _Trouble("total", msg("cell.blank")) if total is None else None, "total")
    if "curtailed_hours" in values or "curtailed_rate" in values:
        derived(_curtailment, "curtailed_hours", "curtailed_rate", "contract_max")
    for key in ("customer_id", "supply_point", "invoice_id"):
        if DamagedId in set(map(type, values.get(key, ()))):
            derived(partial(_whole_id, key), key)

    flaws: list[Flaws | None] = [None] * size
    for index in {*batch.faults, *doubts, *batch.non_records}:
        faults = batch.faults.get(index, {})
        problems = (faults[""],) if "" in faults else tuple(faults.values())
        flaws[index] = Flaws(batch.non_records.get(index), problems, tuple(doubts.get(index, ())))
    fields = zip(repeat(batch.layout), batch.numbers, flaws, periods, usages, *map(column, _FROM_COLUMNS))
    return map(_new_bill, fields)


def _record(
    batch: Batch,
    doubts: dict[int, list[tuple[str, Message]]],
    index: int,
    trouble: _Trouble,
    keys: tuple[str, ...],
) -> None:
    if not batch.faults.get(index, {}).keys().isdisjoint(keys):
        return  # An unreadable cell has been named already, and the rest follows from it.
    columns = batch.layout.columns
    key = next(
        (key for key in (trouble.key, *_STANDS_IN.get(trouble.key, ())) if key in columns), trouble.key
    )
    message = msg("cell.problem", cell=batch.layout.cell_of(key, batch.numbers[index]), reason=trouble.reason)
    if trouble.value is None:
        batch.faults[index][key] = message
    else:
        doubts.setdefault(index, []).append((key, message))


_STANDS_IN = {
    "period_start": ("previous_reading_date", "period"),
    "period_end": ("reading_date", "period"),
    "usage": ("current_index",),
}


def _give_years(batch: Batch, derived: Callable[..., list[Any]]) -> None:
    values = batch.values
    for key in (*_DATE_KEYS, "period"):
        if (key == "period" and key in values) or MonthDay in set(map(type, values.get(key, ()))):
            values[key] = derived(partial(_dated, key), key, "billing_month")
    for key in _PAYMENT_DATES:
        if MonthDay in set(map(type, values.get(key, ()))):
            values[key] = derived(partial(_dated, key, back=2), key, "billing_month")


def _dated(key: str, value: Any, month: Month | None, back: int = _MONTHS_BACK) -> Any:
    parts = value if type(value) is tuple else (value,)
    if MonthDay not in map(type, parts):
        return value
    if month is None:
        return _Trouble(key, msg("cell.needs-month"))
    try:
        days = tuple(part.near(month, back) for part in parts)
    except Refusal as refusal:
        return _Trouble(key, refusal.message)
    return days if type(value) is tuple else days[0]


@lru_cache(maxsize=100_000)
def _period(
    start: date | None,
    end: date | None,
    previous: date | None,
    reading: date | None,
    span: tuple[date, date] | None,
    kind: PeriodKind | None,
    utility_caused: bool | None,
    obligation: date | None,
) -> Period | _Trouble:
    kind = kind or PeriodKind.REGULAR
    after_reading = previous and (previous if kind in OPENS else previous + ONE_DAY)
    first, last = start or (span and span[0]) or after_reading, end or (span and span[1]) or reading
    if first is None or last is None:
        return _Trouble("period_start" if first is None else "period_end", msg("cell.blank"))
    if last < first:
        return _Trouble("period_end", msg("cell.period-backwards", start=first, end=last))
    if (last - first).days >= _LONGEST_PERIOD_DAYS:
        return _Trouble("period_end", msg("cell.period-too-long", start=first, end=last))
    if obligation and month_of(obligation) < month_of(first):
        return _Trouble("obligation_date", msg("cell.before-period", start=first))
    period = Period(first, last, kind, bool(utility_caused), obligation)
    for key, agrees in (
        ("period", span in (None, (first, last))),
        ("previous_reading_date", after_reading in (None, first) or kind in OPENS),
        ("reading_date", reading in (None, last)),
    ):
        if not agrees:
            return _Trouble(key, msg("cell.other-period", start=first, end=last), period)
    return period


def movement(before: Amount, after: Amount) -> Amount:
    """Backwards, it is taken to have rolled over at its last digit."""
    return after - before if after >= before else after - before + 10 ** len(str(int(before)))


def _usage(
    stated: Amount | None,
    previous: Amount | None,
    current: Amount | None,
    removed: Amount | None,
    installed: Amount | None,
    kind: PeriodKind | None,
    slip: Slip | None,
) -> Amount | _Trouble:
    if stated is not None:
        if slip is Slip.REVERSAL:
            return magnitude(stated)
        if stated < 0:
            return _Trouble("usage", msg("cell.negative-usage"))
        if kind in UNMETERED:
            return stated
    if (removed is None) != (installed is None):
        return _Trouble("removed_index" if removed is None else "installed_index", msg("cell.half-exchange"))
    if previous is None or current is None:
        return _Trouble("usage", msg("cell.blank")) if stated is None else stated
    if slip is Slip.REVERSAL and not removed:
        return magnitude(current - previous)
    # Systems fill the exchange columns of other rows with zeros.
    if removed is None or installed is None or (removed == installed == 0 and previous):
        if current >= previous:
            return current - previous
        moved = movement(previous, current)
    else:
        moved = movement(previous, removed) + movement(installed, current)
        if removed >= previous and current >= installed:
            return moved
    if moved == stated:
        return moved
    key = "removed_index" if removed and removed < previous else "current_index"
    return _Trouble(key, msg("cell.index-backwards"))


def _signed_total(total: Amount | None, slip: Slip | None) -> Amount | None:
    return -magnitude(total) if total and slip is Slip.REVERSAL else total


def _curtailment(hours: Amount | None, rate: Amount | None, maximum: Amount | None) -> _Trouble | None:
    if (hours and rate is None) or (rate and hours is None):
        return _Trouble("curtailed_rate" if hours else "curtailed_hours", msg("cell.half-curtailment"))
    if hours and hours > 24 * 31:
        return _Trouble("curtailed_hours", msg("cell.too-large"))
    return (
        _Trouble("curtailed_rate", msg("cell.above-maximum")) if rate and maximum and rate > maximum else None
    )


def _whole_id(key: str, value: str | None) -> _Trouble | None:
    return _Trouble(key, msg("cell.damaged-id"), value) if isinstance(value, DamagedId) else None
