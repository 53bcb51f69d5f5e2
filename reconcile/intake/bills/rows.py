"""A batch of an export's rows as bills: the period and usage worked out, and contradictions named."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import astuple
from decimal import Decimal
from functools import cache, lru_cache, partial
from itertools import repeat
from operator import itemgetter
from typing import Any, NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import header_key, narrow
from reconcile.core.usage import Particulars, options_of
from reconcile.intake.bills.bill import (
    LINE_KEYS,
    Bill,
    BillAmounts,
    BillTerms,
    FieldError,
    LineColumns,
    RowErrors,
)
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.extracted import note_doubts
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.bills.other_columns import note_unreadable_money, other_columns
from reconcile.intake.bills.periods import period_ending, period_of
from reconcile.intake.bills.volumes import (
    curtailment_error,
    less_sub_meter,
    plain_volumes,
    slip_of,
    volume_of,
)
from reconcile.intake.tables.dates import MonthDay
from reconcile.intake.tables.reader import Batch, Layout
from reconcile.intake.tables.values import DamagedId, Refusal
from reconcile.store.shared_column import Keyed

# A bill's days lie from seven months before its billing month to four months after it.
_MONTHS_BACK = 7
_DATE_KEYS = ("period_start", "period_end", "previous_reading_date", "reading_date")
# Most bills do without these, and one that needs them says so if they could not be read.
_SELDOM_NEEDED = ("billing_month", "direct_debit")
PARTICULARS = (
    *Particulars._fields[: Particulars._fields.index("options")],
    "options",
    "direct_debit",
    "payment_method",
)
_PAYMENT_DATES = ("obligation_date", "due_date", "paid_date")
# The keys of the values that each part of a bill is made of.
_OF_TERMS = BillTerms._fields[BillTerms._fields.index("period") :]
_BESIDE_PARTICULARS = ("errors", "volume", "total", "usage", "deducted_usage", "estimate_settlement")
_OF_AMOUNTS = (*_BESIDE_PARTICULARS, *PARTICULARS)
_OWN = Bill._fields[len(BillTerms._fields) + len(BillAmounts._fields) :]
_Maker = Callable[[tuple[Any, ...]], tuple[Any, ...]]


class BillColumns(NamedTuple):
    """Bills, none of which is yet made."""

    size: int
    terms: Keyed
    amounts: Keyed
    # By field. One that is left out is None in all of them.
    own: Mapping[str, Sequence[Any]]


class BillReader:
    """Batches in, bills out. A file's tables of one shape, such as a ledger's months, share `LineColumns`."""

    def __init__(self) -> None:
        self._columns_of: dict[Layout, LineColumns] = {}
        self._shapes: dict[Hashable, LineColumns] = {}
        self._makers = _Makers()

    def __call__(self, batch: Batch) -> BillColumns:
        note_doubts(batch)
        if batch.layout not in self._columns_of:
            own = _line_columns(batch)
            # Each invoice may be a file, and those of one form are still one table.
            source = tuple(batch.layout.headers) if batch.layout.pages else batch.layout.file
            shape = (source, frozenset(batch.layout.columns), astuple(own))
            self._columns_of[batch.layout] = self._shapes.setdefault(shape, own)
        return _bills(batch, self._columns_of[batch.layout], self._makers)


def _line_columns(batch: Batch) -> LineColumns:
    layout = batch.layout
    others = other_columns(batch)
    return LineColumns(
        tuple(key for key in LINE_KEYS if layout.gives(key)),
        others,
        tuple("" if at in layout.other_items else header_key(layout.headers[at]) for at in others),
        mixed_total_header(layout),
    )


def _bills(batch: Batch, line_columns: LineColumns, makers: "_Makers") -> BillColumns:
    size, values, layout = len(batch.rows), batch.values, batch.layout
    values.update({key: [constant] * size for key, constant in layout.constants.items()})
    doubts: dict[int, list[tuple[str, Message]]] = {}

    def column(key: str) -> Iterable[Any]:
        return values.get(key) or repeat(None, size)

    def derived(function: Callable[..., Any], *keys: str) -> list[Any]:
        found = list(map(function, *map(column, keys)))
        if FieldError in set(map(type, found)):
            for index, error in enumerate(found):
                if type(error) is FieldError:
                    found[index] = error.value
                    _record(batch, doubts, index, error, keys)
        return found

    has_dates = not layout.columns.keys().isdisjoint((*_DATE_KEYS, "period"))
    for faults in batch.faults.values():
        for key in _SELDOM_NEEDED if has_dates else ():
            faults.pop(key, None)
    note_unreadable_money(batch)
    _let_sites_stand_in(values)
    _give_years(batch, derived)
    _give_totals(batch, derived)
    circumstances = ("period_kind", "utility_caused", "obligation_date")
    if any(map(layout.gives, ("period_start", "previous_reading_date", "period"))):
        periods = derived(period_of, *_DATE_KEYS, "period", *circumstances)
    else:
        month = "" if has_dates else "billing_month"
        periods = derived(period_ending, "period_end", "reading_date", month, "days", *circumstances)
    indexes = ("previous_index", "current_index", "removed_index", "installed_index")
    if Slip.CORRECTION in values.get("slip_kind", ()):
        values["slip_kind"] = derived(slip_of, "slip_kind", "usage", *indexes[:2])
    volumes = plain_volumes(values) or derived(volume_of, "usage", *indexes, "period_kind", "slip_kind")
    values["volume"] = volumes
    if "deducted_usage" in values:
        volumes = derived(less_sub_meter, "volume", "deducted_usage", *indexes[:2], "usage_before_deduction")
    if "curtailed_hours" in values or "curtailed_rate" in values:
        derived(curtailment_error, "curtailed_hours", "curtailed_rate", "contract_max")
    for key in ("customer_id", "supply_point", "invoice_id"):
        if DamagedId in set(map(type, values.get(key, ()))):
            derived(partial(_whole_id, key), key)
    errors: list[RowErrors | None] = [None] * size
    for index in {*batch.faults, *doubts, *batch.non_records}:
        faults = batch.faults.get(index, {})
        problems = (faults[""],) if "" in faults else tuple(faults.values())
        errors[index] = RowErrors(batch.non_records.get(index), problems, tuple(doubts.get(index, ())))
    values = values | {"period": periods, "errors": errors, "volume": volumes}
    terms, amounts = (tuple(key for key in keys if key in values) for keys in (_OF_TERMS, _OF_AMOUNTS))
    figures = [values[key] for key in line_columns.keys]
    decimals = [map(str, cells) for cells in figures if Decimal in set(map(type, cells))]
    own = {name: values[name] for name in _OWN if name in values} | {"row": batch.numbers}
    if "source_cell" in values:
        own["cell"] = values["source_cell"]
    others = [batch.columns[at] for at in line_columns.other_columns]
    own["others"] = list(zip(*others, strict=True)) if others else [()] * size
    return BillColumns(
        size=size,
        terms=Keyed(zip(*map(column, terms), strict=True), makers.terms(layout, line_columns, terms)),
        amounts=Keyed(
            zip(*map(column, amounts), *figures, *decimals, strict=True),
            makers.amounts(amounts, len(figures)),
        ),
        own=own,
    )


def _terms_maker(layout: Layout, line_columns: LineColumns, keys: tuple[str, ...]) -> _Maker:
    """Return what makes a bill's terms of the values of these keys."""
    pick = _picker(keys, _OF_TERMS)
    return lambda flat: (layout, line_columns, *pick((*flat, None)))


def _amounts_maker(keys: tuple[str, ...], figures: int) -> _Maker:
    """Return what makes a bill's amounts of the values of these keys, its figures and their decimals."""
    start, end = len(keys), len(keys) + figures
    particulars, rest = (_picker(keys, own) for own in (PARTICULARS, _BESIDE_PARTICULARS))

    def make(flat: tuple[Any, ...]) -> tuple[Any, ...]:
        errors, volume, total, *stated = rest(padded := (*flat, None))
        lines = flat[start:end], flat[end:]
        return errors, volume, particulars_of(*particulars(padded)), *lines, total, total, *stated

    return make


def _picker(keys: tuple[str, ...], wanted: tuple[str, ...]) -> _Maker:
    """Return what picks the wanted from the values of the keys. The last value stands for those not given."""
    return itemgetter(*(keys.index(key) if key in keys else -1 for key in wanted))


class _Makers:
    """One maker for each shape of flat values, so that the table knows those that it has seen."""

    def __init__(self) -> None:
        self.terms, self.amounts = cache(_terms_maker), cache(_amounts_maker)


@lru_cache(maxsize=50_000)
def particulars_of(*figures: Any) -> Particulars:
    """`figures` are the values of the `PARTICULARS` columns."""
    *own, listed, direct_debit, by_method = figures
    options = options_of(listed, by_method if direct_debit is None else direct_debit)
    return Particulars(*own)._replace(options=options)


def _let_sites_stand_in(values: dict[str, list[Any]]) -> None:
    """For a blank customer number: the one that the site has in other rows, or else the site itself."""
    if "site" not in values and "site_code" not in values:
        return
    names = [site and narrow(site) for site in values.get("site", ())]
    for sites in filter(None, (values.get("site_code"), names)):
        ids = values.get("customer_id") or [None] * len(sites)
        if None in ids:
            known: dict[str, str | None] = {}
            for customer, site in zip(ids, sites, strict=True):
                if customer and site:
                    known[site] = customer if known.get(site, customer) == customer else None
            values["customer_id"] = [c or known.get(site, site) for c, site in zip(ids, sites, strict=True)]


def _give_totals(batch: Batch, derived: Callable[..., list[Any]]) -> None:
    values = batch.values
    if "total" not in values:
        values["total"] = derived(_with_tax, "total_before_tax", "tax")
    # Beside an invoice total they are its items, and the gas charge is without them.
    for sign, items in () if "invoice_total" in values else batch.other_items:
        totals = zip(values["total"], items, strict=True)
        values["total"] = [
            t if t is None or not i else t - i if sign > 0 else t + magnitude(i) for t, i in totals
        ]
    if "slip_kind" in values:
        values["total"] = derived(_signed_total, "total", "slip_kind")
    if None in values["total"] and batch.layout.gives("total"):
        derived(lambda total: FieldError("total", msg("cell.blank")) if total is None else None, "total")


def _with_tax(before_tax: Amount | None, tax: Amount | None) -> Amount | FieldError:
    if before_tax is None or tax is None:
        return FieldError("total_before_tax" if before_tax is None else "tax", msg("cell.blank"))
    return before_tax + tax


def _record(
    batch: Batch,
    doubts: dict[int, list[tuple[str, Message]]],
    index: int,
    error: FieldError,
    keys: tuple[str, ...],
) -> None:
    if not batch.faults.get(index, {}).keys().isdisjoint(keys):
        return  # An unreadable cell has been named already, and the rest follows from it.
    columns = batch.layout.columns
    key = next((key for key in (error.key, *_STANDS_IN.get(error.key, ())) if key in columns), error.key)
    message = msg("cell.problem", cell=batch.layout.cell_of(key, batch.numbers[index]), reason=error.reason)
    if error.value is None:
        batch.faults[index][key] = message
    else:
        doubts.setdefault(index, []).append((key, message))


_STANDS_IN = {
    "period_start": ("previous_reading_date", "period"),
    "period_end": ("reading_date", "period", "billing_month"),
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
        return FieldError(key, msg("cell.needs-month"))
    try:
        days = tuple(part.near(month, back) for part in parts)
    except Refusal as refusal:
        return FieldError(key, refusal.message)
    return days if type(value) is tuple else days[0]


def _signed_total(total: Amount | None, slip: Slip | None) -> Amount | None:
    return -magnitude(total) if total and slip is Slip.REVERSAL else total


def _whole_id(key: str, value: str | None) -> FieldError | None:
    return FieldError(key, msg("cell.damaged-id"), value) if isinstance(value, DamagedId) else None
