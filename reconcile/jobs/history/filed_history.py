"""The `--history` files that a month was closed with. What they left open is carried like its own."""

from collections.abc import Sequence
from dataclasses import replace

from reconcile.audit.bill_table import BillRows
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

    def read(self, month: FiledMonth, own: Sequence[InputFile]) -> tuple[Read, list[str]]:
        """Add a month's history to the table, and return it with its files' names. `own` are its exports."""
        filing, names = month.filing, []
        for name in filing.names("history"):
            # An excerpt lacks the files that were not read.
            if name in filing.hashes and filing.hashes[name] not in self._seen:
                names.append(name)
                self._seen |= set() if month.sheet else {filing.hashes[name]}
        table = self._run.rows.table
        if not names:
            return Read(BillRows(table, ()), [], []), []
        with filing.unpacked(names) as folder:
            exports = [Export(folder / name, f"{filing.month}/{name}") for name in names]
            checked = [replace(file, path=folder / month.exports[file.name].name) for file in own]
            read = read_history(table, exports, checked, month.terms, month.sheet, self._tick)
        rows = not_checked_again(read, self._run.files)
        rows = rows.where(rows.terms(lambda terms: self._is_earlier(terms, filing.month)))
        return Read(rows, [replace(file, path=None) for file in read.files], []), names

    def _is_earlier(self, terms: BillTerms, closed: Month) -> bool:
        month = month_of(terms.period.end) if terms.period else None
        return month is not None and month <= closed and (self._until is None or month > self._until)
