"""Joins the parts of a history, so that no bill is in two of them or in the run."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.history import Earlier, Quiet, place_key
from reconcile.audit.run_month import is_correction
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.reading import Read

# A file that repeats this share of an earlier one, and this many bills, is that file brought up to date.
_REPEATED_TENTHS, _LEAST_REPEATED = 9, 10


class Past(NamedTuple):
    parts: list[Earlier]
    files: list[InputFile]
    warnings: list[Message]
    # Closed months that could not be read. What they left open is not known, so no month is ready.
    spoilt: list[Message]
    quiet: Quiet | None = None


def identity(bill: Bill) -> Hashable:
    """None for a row that cannot be told from another."""
    period, customer = bill.period, bill.customer_id or bill.site
    if period is None or customer is None:
        return None
    return customer, bill.supply_point, bill.utility, period.start, period.end, bill.slip_kind


def joined(closed: Past, named: Earlier, read: Read, own: Read) -> Past:
    """`named` is the history that the user gave, and `read` how that was read."""
    parts, bills = closed.parts, named.bills
    if parts and bills:
        parts, bills = _with_payments(parts, bills)
    parts = [*parts, named._replace(bills=bills)]
    kept, said = _without_repeats(parts, own.bills)
    parts = [_with_only(kept, part, own.bills) for part in parts]
    files = [*closed.files, *read.files]
    return Past(
        [part for part in parts if part.bills or part.filed],
        files,
        [*closed.warnings, *read.warnings, *said],
        closed.spoilt,
        closed.quiet,
    )


def _with_only(kept: set[int], part: Earlier, own: Sequence[Bill]) -> Earlier:
    """What was decided on a bill goes with it where the run lists it again, or it is posted twice."""
    bills = [bill for bill in part.bills if id(bill) in kept]
    again = (bill for bill in part.bills if id(bill) not in kept and place_key(bill) in part.filed)
    decided = {(identity(bill), bill.total): part.filed[place_key(bill)] for bill in again}
    filed = dict(part.filed)
    for bill in own if decided else ():
        if found := decided.pop((identity(bill), bill.total), None):
            filed[place_key(bill)] = found
    return part._replace(bills=bills, filed=filed)


def _with_payments(closed: list[Earlier], named: list[Bill]) -> tuple[list[Earlier], list[Bill]]:
    """A closed month's export may be given again, now that its bills are paid. Only the payments are new."""
    fresh = {(key, bill.total): bill for bill in named if (key := identity(bill))}
    known: set[Hashable] = set()

    def paid(bill: Bill) -> Bill:
        again = fresh.get(key := (identity(bill), bill.total))
        if again is None:
            return bill
        known.add(key)
        if bill.paid_date or not again.paid_date:
            return bill
        return bill._replace(paid_date=again.paid_date, late_debit=again.late_debit, late_charge=None)

    parts = [part._replace(bills=list(map(paid, part.bills))) for part in closed]
    return parts, [bill for bill in named if (identity(bill), bill.total) not in known]


def _without_repeats(parts: Sequence[Earlier], later: Sequence[Bill]) -> tuple[set[int], list[Message]]:
    """The ids of the bills to keep. A file that grows month by month holds its earlier bills again.

    A few bills that come again are another matter: they stay, and are found as duplicates.
    """
    by_file: defaultdict[str, list[Bill]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for part in parts:
        left_out.update(part.left_out)
        for bill in part.bills:
            by_file[bill.layout.file].append(bill)
    seen = {identity(bill): bill.layout.file for bill in later} if by_file else {}
    seen.pop(None, None)
    kept: set[int] = set()
    said: list[Message] = []
    # The last file first, since of two versions the later is the one to keep.
    for name in sorted(by_file, key=lambda name: _reach(by_file[name], left_out[name]), reverse=True):
        bills = by_file[name]
        keys = list(map(identity, bills))
        again = [seen[key] for key in keys if key in seen]
        if again and _is_earlier_version(bills, len(keys) - keys.count(None) + left_out[name], again):
            bills = [bill for bill, key in zip(bills, keys, strict=True) if key not in seen]
            # A ledger with the months across cannot hold a bill twice, so there is nothing to warn of.
            if not (said or by_file[name][0].cell):
                said = [msg("history.repeated", file=name, other=again[0], count=len(again))]
        seen.update(dict.fromkeys(filter(None, keys), name))
        kept.update(map(id, bills))
    return kept, said


def _reach(bills: Sequence[Bill], more: int) -> tuple[int, int]:
    last_day = max((bill.period.end.toordinal() for bill in bills if bill.period), default=0)
    return last_day, len(bills) + more


def _is_earlier_version(bills: Sequence[Bill], count: int, again: Sequence[str]) -> bool:
    if any(bill.cell for bill in bills):
        return True
    same_name = Path(bills[0].layout.file).name == Path(again[0]).name
    return 10 * len(again) >= _REPEATED_TENTHS * count and (same_name or len(again) >= _LEAST_REPEATED)


def without_known(named: Sequence[Earlier], closed: Sequence[Earlier]) -> list[Earlier]:
    """A closed month's bill stands, and after it the latest version that was given."""
    known = _keys(bill for part in closed for bill in part.bills) if named else set()
    parts = []
    for part in reversed(named):
        parts.append(part._replace(bills=[bill for bill in part.bills if _key(bill) not in known]))
        known |= _keys(part.bills)
    return parts[::-1]


def _key(bill: Bill) -> Hashable:
    return identity(bill), bill.total if is_correction(bill) else None


def _keys(bills: Iterable[Bill]) -> set[Hashable]:
    return {_key(bill) for bill in bills if identity(bill)}
