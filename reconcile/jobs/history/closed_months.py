"""A working folder's closed months as history."""

from dataclasses import dataclass, field
from itertools import chain

from reconcile.audit.history import Filed
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.folder.filing_writer import Served
from reconcile.folder.working import WorkingFolder
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.digest import digest_of
from reconcile.jobs.history.filed_history import FiledHistory
from reconcile.jobs.history.filed_month import FiledMonth, Libraries
from reconcile.jobs.history.joining import is_same_month, without_known
from reconcile.jobs.history.needed import needed_in
from reconcile.jobs.history.parts import HistoryJudge, Part
from reconcile.jobs.history.reading import Read, Tick, not_checked_again


@dataclass
class Closed:
    # Oldest first. Each month comes after the history that it was closed with.
    parts: list[Part] = field(default_factory=list)
    filed: dict[int, Filed] = field(default_factory=dict)
    files: list[InputFile] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    # The months that could not be read. What they left open is not known, so no month is ready.
    spoilt: list[Message] = field(default_factory=list)
    served: list[Served] = field(default_factory=list)


def read_closed(
    folder: WorkingFolder, own: Read, libraries: Libraries, judge: HistoryJudge, tick: Tick
) -> Closed:
    """Add to the table of the run's `own` rows the closed months that it needs."""
    found, table = Closed(), own.rows.table
    latest, filings, to_read = needed_in(folder, own.rows)
    until = max((filing.month for filing in filings if filing not in to_read), default=None)
    history = FiledHistory(filings, own, until, tick)
    given_parts, month_parts = list[Part](), list[Part]()
    for filing in to_read:
        try:
            month = FiledMonth(filing, libraries)
            # An excerpt has no digest, so `verify` runs a filing again from the exports alone.
            with digest_of(month, None if filing.is_excerpt else libraries.shipped_hash, tick) as digest:
                given, given_names = history.read(month, digest.files)
                rows, filed = digest.add_to(table)
        except ReconcileError as error:
            if not filing.reopening:
                found.spoilt.append(msg("history.closed-unread", month=filing.month, why=causes_of(error)))
            elif filing.summary.get("open_since"):
                found.spoilt.append(msg("carried.reopened-unread", month=filing.month, why=causes_of(error)))
            continue
        rows = not_checked_again(Read(rows, digest.files, []), own.files)
        if not rows or ((filing.month == latest or filing.reopening) and is_same_month(rows, own.rows)):
            continue
        given_parts.append(judge.new_part(given.rows, month.library, month.scope))
        month_parts.append(judge.part(rows, month.library, month.scope))
        found.filed |= filed
        found.files += [*digest.files, *given.files]
        found.served.append(Served(filing, [*month.inputs, *given_names]))
        if filing.is_excerpt and not folder.read_only:
            found.warnings.append(msg("carried.gone", month=filing.month, place=filing.id.place))
        if filing.reopening:
            found.warnings.append(msg("carried.reopened", month=filing.month))
    found.parts += chain(*zip(without_known(given_parts, month_parts), month_parts, strict=True))
    return found
