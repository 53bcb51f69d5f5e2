"""Opens a file of payments of any kind, and recognises one among other files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.formats.cells import Row, Source, cell_text, is_empty
from reconcile.intake.formats.content import Content
from reconcile.intake.formats.files import open_file, require_readable
from reconcile.intake.payments import bizstation, zengin
from reconcile.intake.payments.headers import payment_finder, speaks_of_bills, speaks_of_payment
from reconcile.intake.payments.payment import PaymentFile
from reconcile.intake.payments.table import PaymentTable
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.figures import figures_of, only_words
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.reader import first_rows
from reconcile.intake.tables.records import InputFile

ROLE = "payments"
_READ_KINDS = (zengin.DEBITS, zengin.STATEMENT)
_DAY = re.compile(r"20\d\d(?:\d{4})?|\D{0,2}\d+[-/.年]\d+[-/.月][^~〜～]{1,11}")
_SHOWN_HEADERS, _SHOWN_CHARACTERS = 30, 40


def read_payments(
    path: Path, name: str | None = None, renaming: Renaming | None = None, near: date | None = None
) -> PaymentFile:
    """Read receipts, debits or a statement. A day with no year is the one that is nearest to `near`."""
    name, renaming = name or path.name, renaming or Renaming()
    require_readable(path)
    content = Content(path)
    if zengin.is_ebcdic(content.head):
        raise ReconcileError(msg("payfile.ebcdic", file=name))
    if kind := zengin.fixed_kind(content.head):
        if kind not in _READ_KINDS:
            raise ReconcileError(msg("payfile.other-kind", file=name, kind=kind))
        reader = zengin.ZenginReader(name, "", near or date.today())
        reader.read(zengin.fixed_records(content.whole(), kind), kind)
        return PaymentFile(InputFile(ROLE, name, content.sha256(), path=path), reader.payments, reader.faults)
    source = open_file(path, name)
    file = InputFile(ROLE, name, source.sha256, shows_formulas=source.shows_formulas, path=path)
    found = PaymentFile(file, [], [])
    finder = payment_finder(renaming, name)
    misses = []
    for sheet in source.sheets:
        if renaming.irrelevant.covers(name, sheet):
            file.left_out.append(LeftOut(name, sheet, msg("left.declared")))
        else:
            misses.append(_read_sheet(source, sheet, finder, near, found))
    if all(misses):
        nearest = max(
            filter(None, misses), key=lambda miss: miss[0], default=(0, msg("file.empty", file=name))
        )
        raise ReconcileError(nearest[1])
    file.left_out[:] = [_as_told(left, found) for left in renaming.irrelevant.applied(file.left_out)]
    return found


def holds_payments(path: Path, renaming: Renaming | None = None) -> bool:
    """Tell whether a file is one of payments, and no sheet of it looks like bills."""
    renaming = renaming or Renaming()
    try:
        require_readable(path)
        head = Content(path).head
        if kind := zengin.fixed_kind(head):
            return kind in _READ_KINDS
        if zengin.is_ebcdic(head):
            return True
        verdicts = list(_sheet_verdicts(open_file(path), renaming))
    except ReconcileError:
        return False
    return bool(verdicts) and all(verdicts)


def _sheet_verdicts(source: Source, renaming: Renaming) -> Iterator[bool]:
    """Yield True for each sheet of payments, and False for each that may be of bills."""
    finder, own = payment_finder(renaming, source.name), renaming.for_file(source.name)
    for name, load in source.sheets.items():
        if renaming.irrelevant.covers(source.name, name):
            continue
        sheet = load()
        head = first_rows(sheet)
        header = finder.find(head, sheet.markings.merges)
        if _separated_kind(head) or bizstation.is_bizstation(head):
            yield True
        elif not finder.unmet(header):
            yield speaks_of_payment(header) and not speaks_of_bills(header.names, own)
        elif any(speaks_of_bills(list(map(str, row)), own) for row in head if len(row) > 1):
            yield False


def _separated_kind(head: list[Row]) -> str | None:
    return zengin.separated_kind(next((row for row in head if not is_empty(row)), []))


def _read_sheet(
    source: Source, sheet: str, finder: HeaderFinder, near: date | None, found: PaymentFile
) -> tuple[int, Message] | None:
    """Add a sheet's tables to what was found. If it has none, return how near it came, and what it lacks."""
    left_out = found.file.left_out
    cursor = SheetCursor(source, source.sheets[sheet](), left_out)
    if kind := _separated_kind(cursor.peek()):
        reader = zengin.ZenginReader(source.name, sheet, near or date.today())
        reader.read(zengin.separated_records(source.sheets[sheet]().rows), kind)
        found.payments.extend(reader.payments)
        found.faults.extend(reader.faults)
        return None
    if bizstation.is_bizstation(cursor.peek(1)):
        whole = source.sheets[sheet]()
        rows = bizstation.with_header(whole.rows, source.name, found.faults)
        cursor = SheetCursor(source, replace(whole, rows=rows), left_out)
    has_table = False
    while not (missing := _missing(finder, header := finder.find(cursor.peek(), cursor.merges()))):
        has_table, start = True, len(left_out)
        above = dict(enumerate(cursor.peek(header.top), cursor.position + 1))
        table = PaymentTable(cursor, finder, header, near)
        left_out[start:] = (_without_account_lines(left, above, table) for left in left_out[start:])
        for key, numbers in table.left.items():
            cursor.leave_harmless(numbers, msg(key))
        found.file.layouts.append(table.layout)
        found.payments.extend(table.payments)
        found.faults.extend(table.faults)
    lacking = msg("payfile.no-columns", place=cursor.place, missing=missing, found=_shown(header))
    is_near = len(header.claims) > 1 and len(missing) == 1
    reason = msg("left.lacks", missing=missing) if header.claims else msg("left.no-header")
    cursor.leave_rest(reason, header if is_near else None)
    return None if has_table else (len(header.claims), lacking)


def _missing(finder: HeaderFinder, header: Header) -> tuple[Message, ...]:
    """Name what a header lacks, without the many columns that would do."""
    others = {"payfile.days": "amount", "payfile.amounts": "date"}
    return tuple(msg(need) for need, other in others.items() if finder.lacks({*header.claims, other}))


def _without_account_lines(left: LeftOut, above: dict[int, Row], table: PaymentTable) -> LeftOut:
    """Clear the rows above a statement's header that give the account and its balance."""
    if not (table.is_statement and left.suspects and all(each.row in above for each in left.suspects)):
        return left
    columns = table.layout.columns
    day_at = columns.get("date", columns.get("date_year", 0))

    def is_like_a_line(row: Row) -> bool:
        money = [row[at] for key, at in columns.items() if key in table.money_keys and at < len(row)]
        day = " ".join(map(cell_text, row[day_at : day_at + 1]))
        return bool(_DAY.fullmatch(day) and figures_of(money).numbers)

    kept = tuple(each for each in left.suspects if is_like_a_line(above[each.row]))
    return left._replace(suspects=kept, reason=left.reason if kept else msg("left.titles"))


def _shown(header: Header) -> tuple[str, ...] | Message:
    """Return the headers that were found. With no header, the nearest row is a line, which is private."""
    names = tuple(name[:_SHOWN_CHARACTERS] for name in header.names if name)
    return names[:_SHOWN_HEADERS] if names and only_words(list(names)) else msg("label.none")


def _as_told(left: LeftOut, found: PaymentFile) -> LeftOut:
    """Return it without a total that the payments add up to, and without a statement's words."""
    left = left._replace(role=ROLE)
    if not left.suspects:
        return left
    total = sum(payment.amount for payment in found.payments if not payment.is_failed)
    kept = [each for each in left.suspects if not (each.is_total and each.amount == total)]
    if any(payment.kind == "statement" for payment in found.payments):
        kept = [each._replace(opens_with="") for each in kept]
    return left._replace(suspects=tuple(kept), reason=left.reason if kept else msg("payfile.left-adds-up"))
