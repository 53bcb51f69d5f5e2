"""A closed month's rows of the table of bills, kept so that later months need not read and price them again.

A digest is no record, and may be deleted. It serves one filing under one set of shipped rates. It holds no
finding: it says which bills were proved right, and the others are judged again by whichever program reads it.
"""

import pickle
import sys
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.contracts.register import Listed
from reconcile.audit.history import ALREADY_CLOSED, Filed
from reconcile.audit.judging import interpret_rows, judge_rows, judge_under
from reconcile.audit.later_months import read_after
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, PROVED_EARLIER, Naming, Result, TariffChoice
from reconcile.core.exact import Amount
from reconcile.core.messages import ReconcileError
from reconcile.core.usage import Period
from reconcile.folder.drafts import drafting, move, remove, scratch_folder
from reconcile.folder.filings import Filing
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.filed_month import FiledMonth, Libraries
from reconcile.jobs.history.reading import Tick, read_bills
from reconcile.store.archive import extract_archive, write_archive
from reconcile.store.packing import pack, unpack
from reconcile.store.shared_column import SharedColumn
from reconcile.tariff.catalogue import TariffRef

DIGEST = "digest.zip"
# Raise it when a month's files would give other rows, or other bills would be proved right.
DIGEST_FORMAT = 7
_ROWS, _SHARED = "rows.sqlite", "shared.pickle"
_CONSTANTS = {"export": EXPORT}


class _Column(NamedTuple):
    """A shared column of the table, with plain data for its values."""

    values: list[Any]
    typecode: str
    numbers: bytes

    @classmethod
    def of(cls, column: SharedColumn[Any], plain: Callable[[Any], object] = lambda value: value) -> "_Column":
        return cls(list(map(plain, column.values)), column.numbers.typecode, column.numbers.tobytes())

    def add_to(
        self, column: SharedColumn[Any], restore: Callable[[Any], object] = lambda value: value
    ) -> None:
        column.extend_numbered(map(restore, self.values), array(self.typecode, self.numbers))


class _Shared(NamedTuple):
    """All but what SQLite holds."""

    rows: int
    # The first fields of each `InputFile`.
    files: list[tuple[Any, ...]]
    filed: dict[int, Filed]
    # The rows that only listed an earlier month's bills again, or were left for a later one.
    closed_earlier: list[int]
    terms: _Column
    amounts: _Column
    names: _Column
    questions: _Column
    choices: _Column
    are_proved: _Column
    contracts: _Column


class Digest:
    def __init__(self, month: FiledMonth, shared: _Shared, rows: Path) -> None:
        self._month, self._shared, self._rows = month, shared, rows
        self.files = list(starmap(InputFile, shared.files))

    def add_to(self, table: BillTable) -> tuple[BillRows, dict[int, Filed]]:
        """Add the month's rows, and return them with what was decided. Only the proved are judged."""
        first, shared, register = len(table), self._shared, self._month.terms.contracts
        table.add_own_from(self._rows, shared.rows)
        shared.terms.add_to(table.terms)
        shared.amounts.add_to(table.amounts)
        shared.names.add_to(table.names)
        shared.questions.add_to(table.questions)
        shared.choices.add_to(table.choices, self._choice)
        shared.are_proved.add_to(
            table.judgements, lambda is_proved: PROVED_EARLIER if is_proved else NOT_JUDGED
        )
        shared.contracts.add_to(
            table.contracts, lambda own: own and register and register.by_customer[own[0]][own[1]]
        )
        rows = table.rows_from(first)
        if shared.closed_earlier:
            rows = rows.without({first + position for position in shared.closed_earlier})
        return rows, {first + position: filed for position, filed in shared.filed.items()}

    def _choice(self, asked: tuple[TariffRef, Period, Amount | None] | None) -> TariffChoice:
        return TariffChoice(asked[1], asked[0], self._month.library.ruling(*asked)) if asked else NO_CHOICE


@contextmanager
def digest_of(month: FiledMonth, shipped_hash: str | None, tick: Tick) -> Iterator[Digest]:
    """Give a month's digest, which is made if need be. Without the `shipped_hash`, none is read or saved."""
    with scratch_folder() as folder:
        rows, rest = files = Path(folder, _ROWS), Path(folder, _SHARED)
        path, is_kept = month.filing.path.with_name(DIGEST), shipped_hash and month.filing.is_sealed
        key = f"{DIGEST_FORMAT} {Bill._fields} {sys.byteorder} {month.filing.seal} {shipped_hash}"
        shared = _unpacked(rest) if is_kept and extract_archive(path, key, files) else None
        if shared is None:
            remove(rows)
            shared = _make(month, rows, tick)
            if is_kept:
                # On a folder that cannot be written to, the next run is only slower.
                with suppress(OSError), drafting(path.parent.parent) as draft:
                    rest.write_bytes(pack(shared, _CONSTANTS))
                    write_archive(draft, key, files)
                    move(draft, path)
        yield Digest(month, shared, rows)


def prepare_digest(filing: Filing, libraries: Libraries) -> None:
    """Make it now, so that the next month's check need not. The month is closed whatever becomes of this."""
    with (
        suppress(ReconcileError, MemoryError, KeyboardInterrupt),
        digest_of(FiledMonth(filing, libraries), libraries.shipped_hash, lambda: None),
    ):
        pass


def _unpacked(path: Path) -> _Shared | None:
    try:
        shared: _Shared = unpack(path.read_bytes(), _CONSTANTS)
    except (pickle.UnpicklingError, TypeError):  # A record of ours has been renamed, or has other fields.
        return None
    return shared


def _make(month: FiledMonth, rows_file: Path, tick: Tick) -> _Shared:
    table, library, register = BillTable(), month.library, month.terms.contracts
    with month.unpacked_exports() as exports:
        rows, files, _ = read_bills(table, exports, month.terms.export_reader(month.sheet), tick)
    interpret_rows(rows, library, month.scope)
    judge, unjudged = (
        judge_under(library, month.scope),
        partial(Result, choice=NO_CHOICE, judgement=NOT_JUDGED),
    )

    def if_proved(bill: Bill, named: Naming) -> Result:
        result = judge(bill, named)
        ruling = result.ruling
        # Where a notice is partly ticked, its ruling is not the one that the library would give again.
        is_usual = ruling and ruling is library.ruling(ruling.tariff, ruling.period, ruling.annual)
        return result if is_usual and result.difference == 0 and not result.findings else unjudged(bill)

    def place_in_list(listed: Listed | None) -> tuple[str | None, int] | None:
        customer = listed and listed.contract.customer_id
        return (customer, register.by_customer[customer].index(listed)) if listed and register else None

    filed = month.decided(rows)
    closed_earlier = [position for position, each in filed.items() if ALREADY_CLOSED.name in each.codes]
    closed_earlier += read_after(rows, month.through).positions if month.through else ()
    judge_rows(rows.without(set(closed_earlier)), if_proved, lambda _: tick())
    table.copy_own_to(rows_file)
    return _Shared(
        rows=len(table),
        files=[(f.role, f.name, f.sha256, f.layouts, f.left_out, f.shows_formulas) for f in files],
        filed={position: each for position, each in filed.items() if each.decision},
        closed_earlier=closed_earlier,
        terms=_Column.of(table.terms),
        amounts=_Column.of(table.amounts),
        names=_Column.of(table.names),
        questions=_Column.of(table.questions),
        choices=_Column.of(
            table.choices, lambda c: c.ruling and (c.ruling.tariff, c.ruling.period, c.ruling.annual)
        ),
        are_proved=_Column.of(table.judgements, lambda judgement: judgement is not NOT_JUDGED),
        contracts=_Column.of(table.contracts, place_in_list),
    )
