"""Reads a billing system's master of rates. Its rows are only ever compared, and never price a bill."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import filterfalse
from pathlib import Path
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key, header_key, narrow
from reconcile.intake.bills.mapping import COLUMNS
from reconcile.intake.formats.cells import Source, cell_text, is_blank
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import IGNORE, HeaderFinder, Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.records import Record, tables_in
from reconcile.intake.tariffs.notices import BEFORE_TAX_PRICES, MASTER, MASTER_PRICES
from reconcile.intake.tariffs.printed import printed_records
from reconcile.intake.tariffs.repeats import IS_CARRIED_BACK
from reconcile.tariff.prices import Prices

_DISCOUNTS = ("discount_percent", "discount_yen", "discount_cap")
FIGURES = ("up_to", *MASTER_PRICES, "adjustment", "subsidy", "tax_percent", *_DISCOUNTS)
_UNIT = re.compile(r"(?:%|/(?:t|トン)|MJ(?:/m3)?)$")
_WITH_A_UNIT = re.compile(r"[0-9][0-9,.]*[^0-9,.][^0-9]*3?")
# Without these, nothing tells which table a row is.
_PLACING = ("", "utility", "tariff", "plan", "reading_month", "season", "effective", "side", "before_tax")


class Figure(NamedTuple):
    """A cell of the master. Its `subject` is a column's key, or the header of a column that has none."""

    subject: str
    value: Amount | None
    place: Message
    # None where neither its header nor its row says.
    before_tax: bool | None = None
    # Why it could not be read.
    fault: Message | None = None
    is_named: bool = False
    # It could not be read, but is a number with some unit.
    has_unit: bool = False


class MasterRow(NamedTuple):
    place: Message
    utility: str | None
    contract: str | None
    plan: str | None
    month: Month | None
    season: str | None
    table: str | None
    # The day from which it holds, and whether it is called the old edition's.
    effective: date | None
    is_old: bool | None
    # It has no reading month, and is taken for the month of its day.
    is_by_day: bool
    figures: tuple[Figure, ...]
    # Why it cannot be placed.
    faults: tuple[Message, ...]

    @property
    def limit(self) -> Amount | None:
        return figure.value if (figure := self.figure_of("up_to")) else None

    def figure_of(self, subject: str) -> Figure | None:
        return next((figure for figure in self.figures if figure.subject == subject), None)


class Master(NamedTuple):
    rows: list[MasterRow]
    # Parts of the file that may hold rates, and were not read.
    unread: list[Message]


class _MasterFinder(HeaderFinder):
    """The mapping names an export's fields, and a master has some of them under other keys."""

    def claim(self, name: str) -> tuple[str, int] | None:
        said = self.renaming.headers.get(header_key(name))
        if said == IGNORE:
            return None
        if said in COLUMNS and said not in MASTER.by_key:
            own = MASTER.by_header.get(header_key(COLUMNS[said].header("ja")))
            return (own[0], -1) if own else super().claim(name)
        return super().claim(name)


def read_master(source: Source, path: Path, renaming: Renaming, statutes: Prices) -> Master:
    """Read each sheet as a flat table, or else as a notice is printed."""
    records, left_out, refusals = list[Record](), list[LeftOut](), list[Message]()
    own = renaming.for_file(source.name)
    schema = replace(MASTER, needs=MASTER.needs[1:]) if "tariff" in own.constants else MASTER
    for name, sheet in source.sheets.items():
        if own.irrelevant.covers(source.name, name):
            continue
        try:
            tables = tables_in(
                replace(source, sheets={name: sheet}), path, "tariff", [schema], renaming, _MasterFinder
            )
            records += filterfalse(_is_note, tables.records)
            left_out += tables.file.left_out
        except ReconcileError as error:
            try:
                printed, causes = printed_records(source, name, statutes, left_out), causes_of(error)
            except ReconcileError as other:
                printed, causes = [], causes_of(other)
            records += printed
            if not printed and _has_figures(source, name):
                refusals += causes
            elif not printed and len(source.sheets) == 1:
                raise
    if not records:
        raise ReconcileError(*(refusals or [msg("master.no-rows", file=source.name)]))
    unread = [left.warning for left in own.irrelevant.applied(left_out) if left.is_open]
    return Master([_row(record, own) for record in records], [*refusals, *unread])


def _is_note(record: Record) -> bool:
    filled = list(filterfalse(is_blank, record.cells))
    return len(filled) == 1 and cell_text(filled[0]).lstrip().startswith(("※", "*", "注", "以上", "備考"))


def _has_figures(source: Source, name: str) -> bool:
    """Tell whether a sheet may be a table of rates, and not one of help or notes."""
    return any(sum(map(_is_number, row)) > 1 for row in source.sheets[name]().rows)


def _is_number(cell: object) -> bool:
    try:
        return not is_blank(cell) and values.unit_price(cell) is not None
    except values.Refusal:
        return False


def _row(record: Record, renaming: Renaming) -> MasterRow:
    layout, constants = record.layout, renaming.constants
    utility, contract = (record.get(key) or constants.get(key) for key in ("utility", "tariff"))
    plan, month, day = record.get("plan"), record.get("reading_month"), record.get("effective")
    if not contract and "tariff" not in layout.columns:
        contract, plan = plan, None
    header, follow = layout.header_of("reading_month"), renaming.months_follow
    if (
        month
        and "検針" not in header
        and follow.get(company_key(header), follow.get(company_key(str(utility))))
    ):
        month = month.shift(-1)
    faults = [fault for key, fault in record.faults.items() if key in _PLACING]
    for key, value in (("tariff", contract), ("reading_month", month or day)):
        if not (value or faults):
            faults.append(record.problem(key, msg("cell.blank")))
    return MasterRow(
        place=msg("label.row-in", place=layout.place, row=str(record.row)),
        utility=cell_text(utility) if utility else None,
        contract=cell_text(contract) if contract else None,
        plan=plan,
        month=month or (month_of(day) if day and "reading_month" not in record.faults else None),
        season=record.get("season"),
        table=record.get("table"),
        effective=day,
        is_old=record.get("side"),
        is_by_day=month is None,
        figures=tuple(_figures(record)),
        faults=tuple(faults),
    )


def _says_before_tax(header: str) -> bool | None:
    header = narrow(header)
    return True if "税抜" in header or "税別" in header else False if "税込" in header else None


def _figures(record: Record) -> Iterator[Figure]:
    layout, flag = record.layout, record.get("before_tax")

    def cell_at(at: int) -> Message:
        cell = layout.cell(at, record.row)
        return msg("cell.on-sheet", sheet=layout.sheet, cell=cell) if layout.sheet else cell

    def basis(at: int) -> bool | None:
        said = _says_before_tax(layout.headers[at])
        return flag if said is None else said

    for key, at in layout.columns.items():
        subject = key.removesuffix("_before_tax")
        # A printed notice's one basic charge is its latest month's.
        if subject in FIGURES and not (key == "basic" and record.get(IS_CARRIED_BACK)):
            yield Figure(
                subject=subject,
                value=record.get(key),
                place=cell_at(at),
                before_tax=flag if record.get(BEFORE_TAX_PRICES) else key != subject or basis(at),
                fault=record.faults.get(key),
            )
    if layout.schema.name != MASTER.name:
        others = list(record.unread())
    else:
        read = {*layout.columns.values(), *layout.ignored}
        others = [at for at, header in enumerate(layout.headers) if header and at not in read]
    for at in others:
        cell, place = record.cells[at] if at < len(record.cells) else "", cell_at(at)
        value, fault = None, None
        try:
            value = (
                None
                if is_blank(cell) or narrow(cell_text(cell)) == "なし"
                else values.unit_price(_bare(cell))
            )
        except values.Refusal as refusal:
            fault = msg(
                "cell.refused",
                cell=layout.cell(at, record.row),
                value=cell_text(cell)[:40],
                reason=refusal.message,
            )
        has_unit = bool(fault and _WITH_A_UNIT.fullmatch(narrow(cell_text(cell))))
        yield Figure(layout.headers[at], value, place, basis(at), fault, True, has_unit)


def _bare(cell: object) -> object:
    return _UNIT.sub("", narrow(cell)) if isinstance(cell, str) else cell
