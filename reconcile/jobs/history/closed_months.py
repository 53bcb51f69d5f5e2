"""Reads a working folder's closed months into the table of bills."""

from dataclasses import dataclass, field

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import Filed
from reconcile.audit.run_month import usual_months
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.folder.filing_writer import Served
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.history.digest import digest_of
from reconcile.jobs.history.filed_history import FiledHistory
from reconcile.jobs.history.filed_month import FiledMonth, Libraries
from reconcile.jobs.history.needed import needed_in
from reconcile.jobs.history.reading import Read, Tick


@dataclass(frozen=True, kw_only=True, eq=False)
class ClosedMonth:
    """A filing's rows, which are yet to be judged."""

    source: FiledMonth
    # Its own bills, and the `--history` that it was closed with.
    own: Read
    given: Read
    filed: dict[int, Filed]
    served: Served

    @property
    def rows(self) -> BillRows:
        return self.own.rows

    @property
    def span(self) -> range:
        """Return the positions that its rows lie among."""
        return range(self.rows.positions[0], self.rows.positions[-1] + 1)

    @property
    def month(self) -> Month:
        return self.source.filing.month

    @property
    def reading_months(self) -> set[Month]:
        """Return those that it accounts for. A month of corrections alone accounts for itself."""
        return usual_months(self.rows) or {self.month}

    @property
    def is_reopened(self) -> bool:
        return self.source.filing.reopening is not None


@dataclass
class ClosedMonths:
    # Oldest first.
    read: list[ClosedMonth] = field(default_factory=list)
    # The months that could not be read. What they left open is not known, so no month is ready.
    spoilt: dict[Month, Message] = field(default_factory=dict)


def read_closed(folder: WorkingFolder, own: Read, libraries: Libraries, tick: Tick) -> ClosedMonths:
    """Add to the table of the run's `own` rows the closed months that it needs, or may list again."""
    found, table = ClosedMonths(), own.rows.table
    filings, to_read, later = needed_in(folder, own.rows)
    until = max((filing.month for filing in filings if filing not in to_read), default=None)
    history = FiledHistory(filings, own, until, tick)
    for filing in (*to_read, *later):
        try:
            month = FiledMonth(filing, libraries)
            # An excerpt has no digest, so `verify` runs a filing again from the exports alone.
            with digest_of(month, None if filing.is_excerpt else libraries.shipped_hash, tick) as digest:
                given, given_names = history.read(month, digest.files)
                rows, filed = digest.add_to(table)
        except ReconcileError as error:
            if filing not in later and (not filing.reopening or filing.summary.get("open_since")):
                key = "carried.reopened-unread" if filing.reopening else "history.closed-unread"
                found.spoilt[filing.month] = msg(key, month=filing.month, why=causes_of(error))
            continue
        found.read.append(
            ClosedMonth(
                source=month,
                own=Read(rows, digest.files, []),
                given=given,
                filed=filed,
                served=Served(filing, [*month.inputs, *given_names]),
            )
        )
    return found
