"""What a working folder gives a run: its closed months, and a word on one that was left open."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from reconcile.audit.bill_table import BillRows
from reconcile.audit.run_month import usual_months
from reconcile.core.messages import Message, msg
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.history.closed_bills import Compared, skip_unchanged
from reconcile.jobs.history.closed_months import ClosedMonth, read_closed
from reconcile.jobs.history.filed_books import books_in, broken_balances, claims_in
from reconcile.jobs.history.filed_month import Libraries
from reconcile.jobs.history.joining import without_known
from reconcile.jobs.history.meeting import meet
from reconcile.jobs.history.parts import Closed, HistoryJudge, Part
from reconcile.jobs.history.reading import Read, Tick
from reconcile.jobs.loading import Loaded


class FolderHistory:
    """Making one adds the closed months' rows to the table of the run's `own`."""

    def __init__(self, folder: WorkingFolder, loaded: Loaded, own: Read, tick: Tick) -> None:
        self._folder, self._loaded, self._own = folder, loaded, own
        libraries = Libraries(loaded.rates.library, loaded.rates.files, loaded.sources)
        self._months = read_closed(folder, own, libraries, tick)

    @property
    def rows(self) -> list[BillRows]:
        return [part.rows for month in self._months.read for part in (month.given, month.own)]

    def judged(self, judge: HistoryJudge, named: BillRows) -> Closed:
        """Judge them, and skip the run's rows that they have closed. `named` is the other history."""
        folder, spoilt, met = self._folder, self._months.spoilt, meet(self._own, self._months.read)
        if self._loaded.skips_closed:
            compared = skip_unchanged(met, self._loaded.terms.renaming)
        else:
            compared = Compared(changed={}, replaced=set(met.repeats.closed.positions), notices=[])
        filings = [month.source.filing for month in met.history]
        books = (books_in(month.source.filing, month.span) for month in met.history)
        return Closed(
            parts=_judged(met.history, compared.replaced, judge),
            filed={position: each for month in met.history for position, each in month.filed.items()},
            claims=claims_in(filings),
            books=list(filter(None, books)),
            changed=compared.changed,
            replaced=compared.replaced,
            rechecked=met.rechecked.month if met.rechecked else None,
            months={*spoilt, *(each for month in met.served for each in month.reading_months)},
            files=[file for month in met.served for file in (*month.own.files, *month.given.files)],
            served=[month.served for month in met.served],
            warnings=[
                *folder.vanished().values(),
                *_doubts(met.history, folder.read_only),
                *_left_open(folder, self._own.rows, named),
            ],
            notices=compared.notices,
            spoilt=[*spoilt.values(), *broken_balances(filings)],
        )


def _left_open(folder: WorkingFolder, own: BillRows, named: BillRows) -> Iterator[Message]:
    """Name the month before, if it was worked on and nothing is closed. After a close it is a finding."""
    if folder.read_only or folder.filed_months() or not (months := usual_months(own)):
        return
    month = min(months).shift(-1)
    # The run may hold a few bills of that month itself, such as reversals.
    days = set(own.terms(lambda terms: terms.period and str(terms.period.end)))
    keys = (entry.key for entry in folder.log().entries if entry.decision)
    is_decided = any(key.line_month == str(month) and key.bill.end not in days for key in keys)
    if is_decided and month not in usual_months(named):
        yield msg("continuing.left-open", month=month)


def _judged(months: Mapping[ClosedMonth, BillRows], replaced: set[int], judge: HistoryJudge) -> list[Part]:
    """Return the months as parts, oldest first. Each comes after the history that it was closed with."""
    given, own = list[Part](), list[Part]()
    for month, rows in months.items():
        library, scope = month.source.library, month.source.scope
        given.append(judge.new_part(month.given.rows, library, scope))
        part = judge.part(rows.without(replaced) if replaced else rows, library, scope)
        own.append(part._replace(is_closed=not month.is_reopened))
    return list(chain(*zip(without_known(given, own), own, strict=True)))


def _doubts(months: Iterable[ClosedMonth], is_rerun: bool) -> Iterator[Message]:
    for filing in (month.source.filing for month in months):
        if filing.is_excerpt and not is_rerun:
            yield msg("carried.gone", month=filing.month, place=filing.id.place)
        if filing.reopening:
            yield msg("carried.reopened", month=filing.month)
