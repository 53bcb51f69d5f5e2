"""A working folder's closed months as history, each from its digest or from its exports."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.history import Earlier, Quiet, place_key
from reconcile.audit.judging import Judged
from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.filed_history import FiledHistory
from reconcile.jobs.history.filed_month import FiledMonth, Libraries
from reconcile.jobs.history.joining import Past, identity, without_known
from reconcile.jobs.history.needed import looks_back, needed_in
from reconcile.jobs.history.reading import Read, not_checked_again
from reconcile.jobs.requests import Caller

if TYPE_CHECKING:
    from reconcile.jobs.history.digest import Digest

# The sizes of month that get a digest. A smaller one is read as quickly, and a larger takes too much memory.
DIGESTED = range(2_000, 500_001)
# Of a month that is read for a few customers' sake, enough other bills to tell what its columns mean.
_SAMPLE = 400
_OWED = ("refund", "rebill")


class Screening(NamedTuple):
    """For a run that needs no bills of quiet supplies."""

    # Gives the run's own bills, each judged by itself.
    judged: Callable[[], Judged]
    # The history that the user named.
    named: Sequence[Bill]


class _Closed(NamedTuple):
    # With a digest, it has no bills until they have been screened.
    month: Earlier
    # The history that it was closed with.
    given: Earlier
    files: list[InputFile]
    digest: "Digest | None"


def prepare_digest(filing: Filing, libraries: Libraries, caller: Caller) -> None:
    """So that the next month's check need not. The month is closed whatever becomes of this."""
    with suppress(ReconcileError, MemoryError, KeyboardInterrupt):
        if filing.summary["bills"] in DIGESTED:
            _digest(FiledMonth(filing, libraries), caller)


def _digest(month: FiledMonth, caller: Caller) -> "Digest | None":
    from reconcile.jobs.history.digest import digest_of  # Small runs load none of it.

    return digest_of(month, caller)


def read_closed(
    folder: WorkingFolder, own: Read, libraries: Libraries, screening: Screening | None, caller: Caller
) -> Past:
    """Each month comes after the history that it was closed with."""
    found = Past([], [], [], [])
    latest, filings, recent, older = needed_in(folder, own.bills)
    customers = {bill.customer_id for bill in own.bills if looks_back(bill)} if older else set()
    until = max((filing.month for filing in filings if filing not in (*older, *recent)), default=None)
    history = FiledHistory(filings, own, until, caller)
    # `verify` runs a filing again from its exports alone.
    may_screen = screening and not folder.read_only and len(own.bills) >= DIGESTED.start
    months: list[_Closed] = []
    for filing in (*older, *recent):
        may_be_own = filing.month == latest or filing.reopening
        try:
            month = FiledMonth(filing, libraries)
            is_screened = may_screen and filing in recent and not may_be_own and _may_be_digested(filing, own)
            digest = _digest(month, caller) if is_screened else None
            closed = _read(month, digest, own, customers if filing in older else None, history, caller)
        except ReconcileError as error:
            if not filing.reopening:
                found.spoilt.append(msg("history.closed-unread", month=filing.month, why=causes_of(error)))
            elif filing.summary.get("open_since"):
                found.spoilt.append(msg("carried.reopened-unread", month=filing.month, why=causes_of(error)))
            continue
        bills = closed.month.bills
        if digest or (bills and not (may_be_own and _is_same_month(bills, own.bills))):
            months.append(closed)
            found.files.extend(closed.files)
            found.warnings.extend([msg("carried.reopened", month=filing.month)] * bool(filing.reopening))
    parts, quiet = _screened(months, screening)
    pairs = zip(without_known([closed.given for closed in months], parts), parts, strict=True)
    return found._replace(parts=[part for pair in pairs for part in pair if part.bills], quiet=quiet)


def _screened(months: Sequence[_Closed], screening: Screening | None) -> tuple[list[Earlier], Quiet | None]:
    digests = [closed.digest for closed in months if closed.digest]
    if not (digests and screening):
        return [closed.month for closed in months], None
    from reconcile.audit.quiet.outline import supply_of
    from reconcile.audit.quiet.screen import screen

    def recall(bill: Bill) -> list[Earlier]:
        return [] if supply_of(bill) in held else [digest.part({supply_of(bill)}) for digest in digests]

    others = [bill for closed in months for bill in (*closed.given.bills, *closed.month.bills)]
    own = screening.judged()
    held, usages = screen(own.results, [d.outline for d in digests], [*others, *screening.named])
    parts = [closed.digest.part(held) if closed.digest else closed.month for closed in months]
    return parts, Quiet(usages, recall, own)


def _is_same_month(filed: Sequence[Bill], own: Sequence[Bill]) -> bool:
    """A closed month that is checked again is not its own history. A late batch of its bills has it."""
    old, new = ({identity(bill) for bill in bills} - {None} for bills in (filed, own))
    return 2 * len(old & new) > min(len(old), len(new)) or not (old and new)


def _may_be_digested(filing: Filing, own: Read) -> bool:
    """Not if this run is of one of its files, whose bills must then be left out."""
    exports = {filing.hashes[name] for name in filing.names("exports")}
    return filing.summary.get("bills", 0) in DIGESTED and exports.isdisjoint(f.sha256 for f in own.files)


def _read(
    month: FiledMonth,
    digest: "Digest | None",
    own: Read,
    customers: set[str | None] | None,
    history: FiledHistory,
    caller: Caller,
) -> _Closed:
    """With `customers`, it keeps only their bills, and adds to them those who may be owed or owe."""
    read, filed = (Read([], digest.files, []), digest.filed) if digest else month.read(caller)
    given, bills = history.read(month, read), not_checked_again(read, own)
    if customers is not None:
        owed = {place for place, row in filed.items() if row.decision in _OWED}
        customers.update(bill.customer_id for bill in read.bills if owed and place_key(bill) in owed)
        customers.update(bill.customer_id for bill in given.bills)
        bills = _with_a_sample(bills, customers)
    files = [*read.files, *given.files]
    return _Closed(month.part(bills, filed), month.part(given.bills, {}), files, digest)


def _with_a_sample(bills: Sequence[Bill], customers: Collection[str | None]) -> list[Bill]:
    step = max(1, len(bills) // _SAMPLE)
    return [b for at, b in enumerate(bills) if b.customer_id in customers or not (at % step or looks_back(b))]
