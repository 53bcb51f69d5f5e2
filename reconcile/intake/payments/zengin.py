"""全銀's files: 口座振替結果 and 入出金取引明細, at a fixed width or with commas between the same fields."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.formats.cells import Row, cell_text, is_empty
from reconcile.intake.payments.columns import DEBIT_FAILURES
from reconcile.intake.payments.days import nearest_day, six_digit_day
from reconcile.intake.payments.payment import Payment, PaymentKind

DEBITS, STATEMENT = "91", "03"
_HEADER, _DATA, _TRAILER, _END = "1", "2", "8", "9"
# The bytes of each field, as far as the last that is read. Spaces fill the rest of a record.
_WIDTHS = {
    DEBITS: {
        _HEADER: (1, 2, 1, 10, 40, 4),
        _DATA: (1, 4, 15, 3, 15, 4, 1, 7, 30, 10, 1, 20, 1),
        _TRAILER: (1, 6, 12, 6, 12, 6, 12),
    },
    STATEMENT: {
        _HEADER: (1, 2, 1, 6, 6, 6, 4, 15, 3, 15, 3, 1, 10, 40, 1, 1, 14),
        _DATA: (1, 8, 6, 6, 1, 2, 12, 12, 6, 6, 1, 7, 3, 10, 48, 15, 15, 20),
        _TRAILER: (1, 6, 13, 6, 13, 1, 14, 7),
    },
}
_RECORD_BYTES = {DEBITS: 120, STATEMENT: 200}
_BOM = b"\xef\xbb\xbf"
_OPENING = re.compile(rb"(?:\xef\xbb\xbf)?\s*1([0-9]{2})[01 ][0-9 ]{10}[^,\t\r\n]{40}")
_EBCDIC_OPENING = re.compile(rb"\xf1(?:\xf9\xf1|\xf0\xf3)[\xf0-\xf9]{11}")
_OVERDRAWN = "2"
_SIGNS = {"1": 1, "2": -1}


class Record(NamedTuple):
    row: int
    fields: list[str]
    is_whole: bool = True

    def text(self, at: int) -> str:
        return self.fields[at] if at < len(self.fields) else ""

    def number(self, at: int) -> int | None:
        return int(text) if re.fullmatch("[0-9]{1,14}", text := self.text(at)) else None


@dataclass
class _Group:
    """One day's debits through one bank, or one account's lines."""

    header: Record
    records: list[Record] = field(default_factory=list)
    trailer: Record | None = None


def fixed_kind(head: bytes) -> str | None:
    """Return the 種別コード of a fixed-width file that begins so."""
    opening = _OPENING.match(head)
    return opening[1].decode() if opening else None


def is_ebcdic(head: bytes) -> bool:
    return bool(_EBCDIC_OPENING.match(head))


def separated_kind(row: Row) -> str | None:
    """Return the 種別コード of a sheet with this first row, if it is one that is read."""
    first = Record(1, [cell_text(cell).strip() for cell in row[:6]])
    kind = first.text(1).zfill(2)
    is_header = first.text(0) == _HEADER and first.text(2) in ("0", "1", "") and first.number(5) is not None
    return kind if is_header and kind in _WIDTHS else None


def fixed_records(data: bytes, kind: str) -> Iterator[Record]:
    size = _RECORD_BYTES[kind]
    # Notepad saves it as UTF-8, in which the fields no longer have their widths.
    with suppress(UnicodeDecodeError):
        data = data.removeprefix(_BOM).decode().encode("cp932", errors="replace")
    lines = data.rstrip(b"\x1a\0\r\n").splitlines()
    if len(lines) == 1:
        lines = [lines[0][at : at + size] for at in range(0, len(lines[0]), size)]
    spans = {key: list(pairwise(accumulate(widths, initial=0))) for key, widths in _WIDTHS[kind].items()}
    for row, line in enumerate(lines, 1):
        if line.strip(b" \x1a"):
            own = spans.get(chr(line[0]), [(0, 1)])
            fields = [line[start:end].decode("cp932", errors="replace").strip() for start, end in own]
            # An editor may trim the spaces at the end. A record of any other length has shifted.
            is_trimmed = not line.endswith(b" ") and (kind == STATEMENT or len(line) == own[-1][1])
            yield Record(row, fields, len(line) == size or (len(line) < size and is_trimmed))


def separated_records(rows: Iterator[Row]) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        if not is_empty(row):
            yield Record(number, [cell_text(cell).strip() for cell in row])


class ZenginReader:
    def __init__(self, file: str, sheet: str, near: date) -> None:
        self._file, self._sheet, self._near = file, sheet, near
        self.payments: list[Payment] = []
        self.faults: list[Message] = []

    def read(self, records: Iterator[Record], kind: str) -> None:
        groups = self._groups(records, kind)
        if kind == DEBITS and all(map(_is_request, groups)):
            raise ReconcileError(msg("payfile.request", file=self._file))
        for group in groups:
            if kind == DEBITS:
                self._read_debits(group)
            else:
                self._read_statement(group)

    def _fault(self, key: str, record: Record, **arguments: int | str | tuple[Message, ...]) -> None:
        self.faults.append(msg(f"payfile.{key}", file=self._file, row=str(record.row), **arguments))

    def _groups(self, records: Iterator[Record], kind: str) -> list[_Group]:
        groups: list[_Group] = []
        strays: list[Record] = []
        is_ended = False
        for record in records:
            mark, is_open = record.text(0), bool(groups) and groups[-1].trailer is None
            is_ended = mark == _END
            if mark == _HEADER and record.text(1).zfill(2) == kind:
                groups.append(_Group(record))
            elif mark == _DATA and is_open:
                groups[-1].records.append(record)
            elif mark == _TRAILER and is_open:
                groups[-1].trailer = record
            elif not is_ended:
                strays.append(record)
        if strays:
            self._fault("stray-records", strays[0], count=len(strays))
        for group in groups:
            if group.trailer is None:
                self._fault("no-trailer", group.header)
        if not is_ended and groups and groups[-1].trailer:
            self._fault("no-end", groups[-1].trailer)
        return groups

    def _unread(self, record: Record, kind: PaymentKind, problem: Message) -> Payment:
        return Payment(self._file, self._sheet, record.row, kind, None, 0, problem=problem)

    def _read_debits(self, group: _Group) -> None:
        day = nearest_day(*divmod(group.header.number(5) or 0, 100), self._near)
        shared = None
        if _is_request(group):
            self._fault("part-request", group.header)
            shared = msg("payfile.no-result")
        elif group.trailer is None and not _has_failures(group):
            # A request has 0 for every result too, and only its trailer tells it apart.
            shared = msg("payfile.no-result")
        elif day is None:
            shared = msg("payfile.no-debit-day", row=str(group.header.row))
        debits = [self._debit(record, day) for record in group.records]
        self.payments += (debit._replace(amount=0, problem=shared) if shared else debit for debit in debits)
        if group.trailer is None or _is_request(group):
            return
        done = [debit.amount for debit in debits if not debit.is_failed and not debit.problem]
        failed = [debit.amount for debit in debits if debit.is_failed]
        stated = [group.trailer.number(at) for at in range(1, 7)]
        found = [len(debits), sum(done) + sum(failed), len(done), sum(done), len(failed), sum(failed)]
        if stated[2] and len(failed) == len(debits) and stated[4:] == found[4:]:
            self._fault("only-failures", group.trailer, count=stated[2])
        else:
            names = ("count", "sum", "done-count", "done-sum", "failed-count", "failed-sum")
            self._compare(group.trailer, list(zip(names, stated, found, strict=True)))

    def _debit(self, record: Record, day: date | None) -> Payment:
        amount, customer, code, name = record.number(9), record.text(11), record.text(12), record.text(8)
        if not record.is_whole or amount is None:
            return self._unread(record, "debits", msg("payfile.broken-record"))
        is_failed = code not in ("0", "")
        reason = DEBIT_FAILURES.get(code, f"振替結果コード {code}")
        return Payment(
            file=self._file,
            sheet=self._sheet,
            row=record.row,
            kind="debits",
            date=day,
            amount=amount if code else 0,
            customer_id=customer if customer.strip("0") else None,
            memo=f"{reason} {name}".strip() if is_failed else name,
            is_failed=is_failed,
            problem=None if code else msg("payfile.no-result"),
        )

    def _read_statement(self, group: _Group) -> None:
        lines = [self._line(record) for record in group.records]
        self.payments += lines
        if (trailer := group.trailer) is None:
            return
        deposits = [line.amount for line in lines if line.amount > 0]
        withdrawals = [-line.amount for line in lines if line.amount < 0]
        marks = [record.text(4) for record in group.records]
        figures = [
            ("deposit-count", trailer.number(1), marks.count("1")),
            ("deposit-sum", trailer.number(2), sum(deposits)),
            ("withdrawal-count", trailer.number(3), marks.count("2")),
            ("withdrawal-sum", trailer.number(4), sum(withdrawals)),
        ]
        opening, closing = _balance(group.header, 14, 16), _balance(trailer, 5, 6)
        # The balances are optional, and a bank that leaves them out may fill them with zeros.
        if opening is not None and closing is not None and (opening or closing):
            figures.append(("movement", closing - opening, sum(deposits) - sum(withdrawals)))
        self._compare(trailer, figures)

    def _line(self, record: Record) -> Payment:
        day, sign, amount = six_digit_day(record.text(2), self._near), record.text(4), record.number(6)
        if not record.is_whole or day is None or sign not in _SIGNS or amount is None:
            return self._unread(record, "statement", msg("payfile.broken-record"))
        memo = " ".join(filter(None, (record.text(17), record.text(14))))
        return Payment(
            self._file, self._sheet, record.row, "statement", day, _SIGNS[sign] * amount, memo=memo
        )

    def _compare(self, trailer: Record, figures: list[tuple[str, int | None, int]]) -> None:
        differences = tuple(
            msg(
                "payfile.figure",
                name=msg(f"payfile.{name}"),
                stated=msg("payfile.no-figure") if stated is None else stated,
                found=found,
            )
            for name, stated, found in figures
            if stated != found
        )
        if differences:
            self._fault("trailer", trailer, differences=differences)


def _has_failures(group: _Group) -> bool:
    return any(record.text(12) not in ("0", "") for record in group.records if record.is_whole)


def _is_request(group: _Group) -> bool:
    """A request has the layout of its results, with 0 for each result and for the trailer's last four."""
    if group.trailer is None or not group.records or _has_failures(group):
        return False
    return not any(map(group.trailer.number, range(3, 7)))


def _balance(record: Record, sign_at: int, at: int) -> int | None:
    amount = record.number(at)
    return -amount if amount and record.text(sign_at) == _OVERDRAWN else amount
