"""The `--history` files that a month was closed with. What they left open is carried like its own."""

from collections.abc import Sequence

from reconcile.core.messages import ReconcileError
from reconcile.core.months import Month, month_of
from reconcile.folder.filings import Filing
from reconcile.intake.bills.bill import BillTerms
from reconcile.intake.bills.exports import Export
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.filed_month import FiledMonth
from reconcile.jobs.history.reading import Read, Tick, not_checked_again, read_history


class FiledHistory:
    """Month after month may have been given the same files, or those of other closed months."""

    def __init__(self, filings: Sequence[Filing], run: Read, until: Month | None, tick: Tick) -> None:
        """Nothing is open from the months `until` then, whose filings are not read."""
        self._until, self._tick = until, tick
        whole = (filing for filing in filings if not filing.options.get("sheet"))
        self._seen = {filing.hashes.get(name) for filing in whole for name in filing.names("exports")}
        self._run = run

    def read(self, month: FiledMonth, own: Sequence[InputFile]) -> Read:
        """Add a month's history to the table. `own` are that month's exports."""
        filing = month.filing
        exports, sheet = [], month.sheet
        for name in filing.names("history"):
            if filing.hashes.get(name) in self._seen or (
                filing.is_copy and not (filing.path / name).exists()
            ):
                continue
            if fault := filing.fault_in(name):
                raise ReconcileError(fault)
            exports.append(Export(filing.path / name, f"{filing.month}/{name}"))
            self._seen |= set() if sheet else {filing.hashes.get(name)}
        read = read_history(self._run.rows.table, exports, own, month.terms, sheet, self._tick)
        rows = not_checked_again(read, self._run.files)
        return Read(
            rows.where(rows.terms(lambda terms: self._is_earlier(terms, filing.month))), read.files, []
        )

    def _is_earlier(self, terms: BillTerms, closed: Month) -> bool:
        month = month_of(terms.period.end) if terms.period else None
        return month is not None and month <= closed and (self._until is None or month > self._until)
