"""Results as plain records: the lines of the results CSV, and what Python callers iterate over."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from io import StringIO, TextIOWrapper
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO

from reconcile.analysis.sample import Sample
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.core.exact import Amount, as_amount, plain
from reconcile.core.messages import sentences, show
from reconcile.core.text import narrow

if TYPE_CHECKING:
    from reconcile.audit.payments.keeping import KeptBooks
    from reconcile.books.accounts import Account
    from reconcile.settlement.check import Settled

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CHUNK_ROWS = 4096


@dataclass(frozen=True, slots=True)
class Row:
    """One row of an export, as in the results CSV. What is unknown is None."""

    file: str
    sheet: str
    source_row: int
    customer_id: str | None
    tariff: str | None
    period_start: date | None
    period_end: date | None
    usage: Amount | None
    status: str
    billed_total: Amount | None
    expected_total: Amount | None
    difference: Amount | None
    expected_unit_price: Amount | None
    expected_tax: Amount | None
    expected_due_date: date | None
    billed_late_charge: Amount | None
    expected_late_charge: Amount | None
    codes: tuple[str, ...]
    note: str
    message: str
    basis: str | None = None
    estimated_total: Amount | None = None
    decision: str | None = None
    sampled: int | None = None
    source_cell: str | None = None
    cause_id: str | None = None
    payment: str | None = None
    paid_amount: Amount | None = None
    page: int | None = None


@dataclass(frozen=True, slots=True)
class Settlement:
    """One settlement, as in the results CSV of `settle`. A refund is negative."""

    file: str
    sheet: str
    source_row: int
    customer_id: str | None
    tariff: str | None
    kind: str | None
    month: str | None
    status: str
    billed_total: Amount | None
    expected_total: Amount | None
    difference: Amount | None
    expected_tax: Amount | None
    expected_due_month: str | None
    codes: tuple[str, ...]
    message: str


def headers(kind: type[Row] | type[Settlement]) -> list[str]:
    return [field.name for field in fields(kind)]


def row_values(
    results: Iterable[Result],
    review: Review,
    lang: str,
    sample: Sample | None = None,
    books: "KeptBooks | None" = None,
) -> Iterator[tuple[Any, ...]]:
    notes, decisions = review.notes, review.decisions
    sampled = {picked.result: 1 for picked in sample.picked} if sample else {}
    accounts = books.by_position if books and books.is_given else {}
    for result in results:
        account = accounts.get(result.position) if accounts else None
        bill, amounts, findings, late = result.bill, result.amounts, result.findings, result.late
        period, layout, note = bill.period, bill.layout, notes.get(result) if notes else None
        total = bill.total if not findings or result.is_bill else None
        yield (
            layout.file,
            layout.sheet,
            bill.row,
            bill.customer_id,
            str(result.tariff) if result.tariff else bill.tariff,
            period and period.start,
            period and period.end,
            bill.volume,
            result.status.value,
            total,
            result.expected,
            result.difference,
            amounts and as_amount(amounts.unit_price),
            amounts and amounts.tax,
            result.due_date,
            late.billed,
            late.expected,
            result.codes,
            note.text if note else "",
            _message(result, lang) if findings else "",
            (basis := result.basis) and basis.value,
            result.estimated_total,
            (decision := decisions.get(result)) and decision.value if decisions else None,
            sampled.get(result) if sampled else None,
            bill.cell,
            ";".join(findings.cause_ids) or None if findings else None,
            account and account.state,
            account and _paid_of(account, result),
            bill.page,
        )


def _paid_of(account: "Account", result: Result) -> Amount:
    """Return a row's share of what its invoice was paid: all on the first, unless each has its own."""
    if len(account.positions) > 1 and account.paid == account.gas:
        return result.bill.total or 0
    return account.paid if result.position == account.positions[0] else 0


def _message(result: Result, lang: str) -> str:
    """A site that goes by its code is named too."""
    text, bill = sentences(result.messages, lang, has_flags=True), result.bill
    is_unnamed = text and bill.site and result.is_bill and narrow(bill.site) != bill.customer_id
    return f"{show(bill.site, lang)}: {text}" if is_unnamed else text


def settlement_values(lines: Iterable["Settled"], lang: str) -> Iterator[tuple[Any, ...]]:
    for line in lines:
        record = line.record
        yield (
            record.layout.file,
            record.layout.sheet,
            record.row,
            record.get("customer_id"),
            line.tariff and str(line.tariff),
            line.kind,
            line.month and str(line.month),
            line.status.value,
            line.billed,
            line.expected,
            line.difference,
            line.tax and line.tax.amount,
            line.due_month and str(line.due_month),
            line.codes,
            sentences(line.messages, lang),
        )


class Verbatim(str):
    """Text that was validated to be no formula, although it may begin like one."""


def _for_csv(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) and type(value) is not Verbatim else value
    if isinstance(value, Decimal):
        return plain(value)
    return ";".join(value) if isinstance(value, tuple) else "" if value is None else str(value)


def _column(values: tuple[object, ...]) -> Iterable[object]:
    written = {value: _for_csv(value) for value in set(values)}
    return map(written.__getitem__, values)


def write_csv(out: BinaryIO, names: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    text = TextIOWrapper(out, "utf-8-sig", errors="replace", newline="")
    csv.writer(text).writerow(names)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        csv.writer(lines := StringIO()).writerows(zip(*map(_column, zip(*chunk, strict=True)), strict=True))
        text.write(lines.getvalue())
    text.detach()
