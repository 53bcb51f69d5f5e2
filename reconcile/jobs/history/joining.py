"""Joins the parts of a history, so that no bill is in two of them or in the run."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from pathlib import Path

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.history import Filed
from reconcile.audit.ledgers import has_documents
from reconcile.audit.results import Result
from reconcile.audit.run_month import is_correction
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key
from reconcile.intake.bills.bill import Bill
from reconcile.jobs.history.parts import Part
from reconcile.store.table import PAGE_ROWS

# A file that repeats this share of an earlier one, and this many bills, is that file brought up to date.
_REPEATED_TENTHS, _LEAST_REPEATED = 9, 10


def _identity(row: Result) -> Hashable:
    """Return what, beside its supply, a bill is known by in another file. None if it cannot be known."""
    bill = row.bill
    if bill.period is None or bill.customer_id is None or not row.is_bill:
        return None
    return company_key(bill.utility or ""), bill.period.start, bill.period.end, bill.slip_kind


def _with_total(row: Result) -> Hashable:
    return (identity := _identity(row)) and (identity, row.bill.stated_total)


def _in_several_files(parts: Sequence[BillRows], key: Callable[[Result], Hashable]) -> Iterator[list[Result]]:
    """Yield the rows of each key that may be in several files. Most files share no period, and so no bill."""
    table = parts[0].table
    rows = BillRows.joined(table, parts)
    files: defaultdict[tuple[date, date], set[str]] = defaultdict(set)
    for terms in table.terms.distinct(rows.positions):
        if terms.period:
            files[terms.period[:2]].add(terms.layout.file)
    if shared := {days for days, names in files.items() if len(names) > 1}:
        rows = rows.where(rows.terms(lambda terms: terms.period and terms.period[:2] in shared))
        yield from rows.grouped_by_supply(key)


def _without(parts: Sequence[Part], dropped: Iterable[int]) -> list[Part]:
    gone = set(dropped)
    return [part._replace(rows=part.rows.without(gone)) for part in parts] if gone else list(parts)


def _part_of(row: Result, parts: Sequence[Part]) -> Part | None:
    return next((part for part in parts if row.position in part.book.positions), None)


def is_same_month(filed: BillRows, own: BillRows) -> bool:
    """Tell a closed month that is checked again from a late batch of its bills, which has it as history."""
    old = new = both = 0
    for rows in BillRows.joined(own.table, [own, filed]).grouped_by_supply(_identity):
        is_new, is_old = rows[0].position < len(own), rows[-1].position >= len(own)
        old, new, both = old + is_old, new + is_new, both + (is_old and is_new)
    return 2 * both > min(old, new) or not (old and new)


def without_known(given: Sequence[Part], closed: Sequence[Part]) -> list[Part]:
    """Return the `given` parts less their repeats: a closed month's bill stands, or else the latest given."""

    def key(row: Result) -> Hashable:
        return _with_total(row) if is_correction(row.bill) else _identity(row)

    def repeats() -> Iterator[int]:
        for rows in _in_several_files([part.rows for part in (*given, *closed)], key):
            owners = [_part_of(row, given) for row in rows]
            standing = owners[-1] if all(owners) else None
            yield from (
                row.position for row, own in zip(rows, owners, strict=True) if own and own is not standing
            )

    return _without(given, repeats() if any(part.rows for part in given) else ())


def as_paid(bill: Bill, paid: Bill) -> Bill:
    """Return a closed bill with the day of payment that a later row gives it."""
    return bill._replace(paid_date=paid.paid_date, late_debit=paid.late_debit, late_charge=None)


def with_payments(closed: Sequence[Part], named: Part) -> Part:
    """Take the days of payment from a closed month's export that is given again. Return what is new."""
    known, old, new = array("I"), list[Result](), list[Result]()
    parts = [part.rows for part in (*closed, named)]
    for rows in _in_several_files(parts, _with_total) if closed and named.rows else ():
        again = [row for row in rows if row.position in named.book.positions]
        if 0 < len(again) < len(rows):
            known.extend([row.position for row in again])
            paid = again[-1].bill
            for row in rows if paid.paid_date else ():
                if not row.bill.paid_date and (part := _part_of(row, closed)):
                    old.append(row)
                    new.append(part.book.judge(as_paid(row.bill, paid), named.rows.table.names[row.position]))
        if len(old) >= PAGE_ROWS:
            named.rows.table.replace(old, new)
            old, new = [], []
    named.rows.table.replace(old, new)
    return _without([named], known)[0]


class _Repeats:
    """The bills of one file that the run, or a later file, has too."""

    def __init__(self) -> None:
        self.positions = array("I")
        # The first of them, and the name of the other file that has it.
        self.first: tuple[int, str] | None = None

    def add(self, position: int, other: str) -> None:
        self.positions.append(position)
        self.first = min(self.first or (position, other), (position, other))


def without_repeats(parts: Sequence[Part], own: BillRows) -> tuple[list[Part], list[Message]]:
    """Return the parts less the bills that a file, growing month by month, holds again.

    A few bills that come again are another matter: they stay, and are found as duplicates.
    """
    if parts and has_documents(own):
        from reconcile.jobs.history.invoiced import without_entered  # A plain check does without it.

        parts, own = _without(parts, without_entered(parts, own)), own.bills()
    closed = [part for part in parts if part.is_closed]

    def unsettled(rows: list[Result]) -> list[Result]:
        """How a closed bill stands to the run's and to other closed ones has been decided already."""
        filed = [row for row in rows if _part_of(row, closed)]
        others = (row for row in rows if row not in filed and _part_of(row, parts))
        return [filed[0], *others] if filed else rows

    history = BillRows.joined(own.table, (part.rows for part in parts))
    groups = map(unsettled, _in_several_files([own, history], _identity))
    dropped, said = _in_earlier_versions(history, groups)
    return _without(parts, dropped), said


def listed_once(months: Sequence[BillRows], filed: Mapping[int, Filed]) -> list[BillRows]:
    """Return closed months' rows, less those that a later version of their file was closed with again."""
    if len(months) < 2:
        return list(months)
    twice = {position for position, each in filed.items() if DUPLICATE.name in each.codes}
    groups = (
        [row for row in rows if row.position not in twice] for rows in _in_several_files(months, _identity)
    )
    dropped = set(_in_earlier_versions(BillRows.joined(months[0].table, months), groups)[0])
    return [rows.without(dropped) for rows in months] if dropped else list(months)


def _in_earlier_versions(
    history: BillRows, groups: Iterator[list[Result]]
) -> tuple[Sequence[int], list[Message]]:
    """Return the positions of the history's bills that a later version of their file, or the run, has too."""
    if (first := next(groups, None)) is None:
        return (), []
    by_file = history.split(history.terms(attrgetter("layout.file")))
    # The last file first, since of two versions the later is the one to keep.
    ranks = {
        name: at
        for at, name in enumerate(sorted(by_file, key=lambda name: _reach(by_file[name]), reverse=True))
    }
    repeats: defaultdict[str, _Repeats] = defaultdict(_Repeats)
    for rows in chain([first], groups):
        # The run's own files are no part of the history, and are the latest.
        ranked = sorted((ranks.get(r.bill.layout.file, -1), r.position, r.bill.layout.file) for r in rows)
        seen_in = ""
        for _, same in groupby(ranked, key=itemgetter(0)):
            for _, position, name in list(same):
                if seen_in:
                    repeats[name].add(position, seen_in)
            seen_in = name
    dropped, said = array("I"), list[Message]()
    for name in sorted(repeats, key=ranks.__getitem__):
        again = repeats[name]
        assert again.first
        if _is_earlier_version(by_file[name], len(again.positions), again.first[1]):
            dropped += again.positions
            # A ledger with the months across cannot hold a bill twice, so there is nothing to warn of.
            if not (said or by_file[name][0].bill.cell):
                said = [msg("history.repeated", file=name, other=again.first[1], count=len(again.positions))]
    return dropped, said


def _reach(rows: BillRows) -> tuple[date, int]:
    return max(rows.terms(lambda terms: terms.period.end if terms.period else date.min)), len(rows)


def _is_earlier_version(rows: BillRows, repeated: int, other: str) -> bool:
    known = 0
    for row in rows:
        if row.bill.cell:
            return True
        known += _identity(row) is not None
    same_name = Path(rows[0].bill.layout.file).name == Path(other).name
    return 10 * repeated >= _REPEATED_TENTHS * known and (same_name or repeated >= _LEAST_REPEATED)


def decided_again(filed: Mapping[int, Filed], history: BillRows, own: BillRows) -> dict[int, Filed]:
    """Return what was decided on the bills that the run lists again. Without that they are posted twice."""
    left_out = sorted(set(filed).difference(history.positions)) if filed else []
    rows, found = BillRows(own.table, left_out), {}
    periods = set(rows.terms(lambda terms: terms.period and terms.period[:2]))
    again = own.where(own.terms(lambda t: t.period and t.period[:2] in periods) if periods else ())
    for same in BillRows.joined(own.table, [again, rows]).grouped_by_supply(_with_total):
        if same[0].position < len(own) <= same[-1].position:
            found[same[0].position] = filed[same[-1].position]
    return found
