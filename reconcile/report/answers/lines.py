"""The analyses as plain records: the lines of their CSV files, and what Python callers iterate over."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from reconcile.analysis.accrue import Accrual
from reconcile.analysis.compare import Compared, Target
from reconcile.analysis.learnt_rates import is_learnt
from reconcile.analysis.prices import PROVED, Price
from reconcile.analysis.sample import Sample
from reconcile.analysis.trend import Change, Kind, usage_of
from reconcile.core.exact import Amount
from reconcile.core.findings import UNVERIFIABLE
from reconcile.core.messages import Message, sentences
from reconcile.report.text.rows import Verbatim

_ONLY_A_DAY = re.compile(r"@[\w ./-]+")


@dataclass(frozen=True, slots=True)
class CompareLine:
    """A bill on one alternative. A figure that rests on an estimate is in an `estimated_` field alone."""

    file: str
    sheet: str
    source_row: int
    customer_id: str | None
    alternative: str
    status: str
    billed_total: Amount | None
    expected_total: Amount | None
    alternative_total: Amount | None
    difference: Amount | None
    basis: str | None
    estimated_total: Amount | None
    estimated_alternative: Amount | None
    estimated_difference: Amount | None
    tariff: str | None
    month: str | None
    usage: Amount | None
    source_cell: str | None
    message: str


@dataclass(frozen=True, slots=True)
class TrendLine:
    """A supply's month. The five parts add up to billed less prior; all is `other` unless it is compared."""

    customer_id: str | None
    month: str
    billed_total: Amount
    prior_total: Amount | None
    volume: Amount | None
    fuel: Amount | None
    subsidy: Amount | None
    revision: Amount | None
    other: Amount | None
    kind: str
    basis: str | None
    supply_point: str | None
    name: str | None
    usage: Amount
    prior_usage: Amount | None
    message: str


@dataclass(frozen=True, slots=True)
class AccrualLine:
    """A running supply's unbilled days. `amount` is an estimate, with tax; None if it cannot be priced."""

    customer_id: str | None
    tariff: str | None
    accrued_from: date | None
    accrued_to: date | None
    days: int | None
    usage: Amount | None
    amount: Amount | None
    method: str
    basis: str | None
    tax: Amount | None
    actual_usage: Amount | None
    actual_amount: Amount | None
    supply_point: str | None
    name: str | None
    message: str


@dataclass(frozen=True, slots=True)
class SampleLine:
    """A bill to vouch. `audited_total` is None until its right amount is proved."""

    file: str
    sheet: str
    source_row: int
    customer_id: str | None
    period_start: date | None
    period_end: date | None
    status: str
    billed_total: Amount
    audited_total: Amount | None
    basis: str | None
    certain: int
    source_cell: str | None


def proved_and_estimated(price: Price | Message) -> tuple[Amount | None, Amount | None]:
    if isinstance(price, Message):
        return None, None
    return (price.amounts.total, None) if price.basis in PROVED else (None, price.amounts.total)


def _as_typed(target: Target) -> str:
    is_day = target.day and not target.tariff and _ONLY_A_DAY.fullmatch(target.typed)
    return Verbatim(target.typed) if is_day else target.typed


def compare_values(lines: Iterable[Compared], lang: str) -> Iterator[tuple[Any, ...]]:
    for line in lines:
        result, bill, basis, reason = line.result, line.result.bill, line.basis, line.reason
        own, other = proved_and_estimated(line.own), proved_and_estimated(line.other)
        lacks_other = isinstance(line.own, Price) and reason
        yield (
            *(bill.layout.file, bill.layout.sheet, bill.row, bill.customer_id, _as_typed(line.target)),
            (UNVERIFIABLE if lacks_other else result.status).value,
            *(bill.total, own[0], other[0], line.difference if basis in PROVED else None),
            basis and basis.value,
            *(own[1], other[1], None if basis in PROVED else line.difference),
            str(result.tariff) if result.tariff else bill.tariff,
            (month := result.month) and str(month),
            *(bill.volume, bill.cell, reason.text(lang) if reason else ""),
        )


def trend_values(changes: Iterable[Change], lang: str) -> Iterator[tuple[Any, ...]]:
    for change in changes:
        supply, known = change.supply, change.kind is not Kind.NO_PRIOR
        yield (
            *(supply.customer_id, str(change.month), change.billed),
            *((change.prior_billed, *change.parts) if known else [None] * 6),
            *(change.kind.value, change.basis and change.basis.value, supply.supply_point, supply.name),
            *(usage_of(change.current), usage_of(change.prior) if known else None),
            sentences(change.remarks, lang),
        )


def accrual_values(accruals: Iterable[Accrual], lang: str) -> Iterator[tuple[Any, ...]]:
    for accrual in accruals:
        supply, period, amount = accrual.supply, accrual.period, accrual.amount
        yield (
            supply.customer_id,
            str(accrual.tariff)
            if accrual.tariff and not is_learnt(accrual.tariff)
            else accrual.last.bill.tariff,
            *((period.start, period.end, period.days) if period else (None, None, amount)),
            *(accrual.usage, amount, accrual.method.value),
            None if amount is None else accrual.basis.value,
            accrual.amounts.tax if accrual.amounts else amount,
            *(accrual.actual or (None, None)),
            *(supply.supply_point, supply.name, sentences(accrual.remarks, lang)),
        )


def sample_values(sample: Sample) -> Iterator[tuple[Any, ...]]:
    for picked in sample.picked:
        result, bill = picked.result, picked.result.bill
        yield (
            *(bill.layout.file, bill.layout.sheet, bill.row, bill.customer_id),
            *(bill.period or (None, None))[:2],
            *(result.status.value, picked.billed, picked.audited, result.basis and result.basis.value),
            *(int(picked.certain), bill.cell),
        )
