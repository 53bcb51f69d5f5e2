"""From a large run's bills to the few that must be audited in memory, and the sums and lines of the rest."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from reconcile.audit.across.continuity import busy_months
from reconcile.audit.across.invoice_total import Invoices
from reconcile.audit.folded import Folded
from reconcile.audit.judging import Scope
from reconcile.audit.parts import Customers, Sieve
from reconcile.audit.run import Rest
from reconcile.audit.tables.settle import Tables
from reconcile.audit.whole_tables import WholeTables
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.jobs.inputs import Rates
from reconcile.jobs.large import bills as spooled
from reconcile.jobs.large.crew import Crew, processes_to_use
from reconcile.jobs.large.packing import Placed
from reconcile.jobs.large.spool import Pieces, Spool
from reconcile.jobs.large.work import Setup, Work
from reconcile.jobs.large.worker import briefing
from reconcile.jobs.requests import Sources

Line = tuple[Any, ...]


class FoldedLines:
    """The lines of the results that wait in the spool. It lasts as long as they are referred to."""

    def __init__(self, spool: Spool, rows: int) -> None:
        self.spool, self.pieces, self._rows = spool, Pieces(spool.folder / "lines.db"), rows

    def among(self, kept: Iterator[Line]) -> Iterator[Line]:
        """Every line in order. `kept` gives those that were not folded."""
        for first in range(0, self._rows, size := spooled.STRETCH_ROWS):
            lines: dict[int, Line] = {}
            for piece in self.pieces.of_stretch(first // size):
                lines |= pickle.loads(piece)
            for position in range(first, min(first + size, self._rows)):
                yield lines.get(position) or next(kept)


class LargeRun:
    """Leaving its block clears the spool, unless `sift` has handed that on with the folded lines."""

    def __init__(self, sources: Sources, rates: Rates, scope: Scope, lang: str) -> None:
        self._sources, self._rates, self._scope, self._lang = sources, rates, scope, lang
        self._whole, self._is_handed_on = WholeTables(rates.library, scope), False

    def __enter__(self) -> "LargeRun":
        self._spool = Spool()
        try:
            self._bills = spooled.SpooledBills(self._spool)
        except BaseException:
            self._spool.clear()
            raise
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure or not self._is_handed_on:
            self._spool.clear()

    @property
    def rows(self) -> int:
        return len(self._bills)

    def add(self, bills: Sequence[Bill]) -> None:
        for _, rows in groupby(bills, key=attrgetter("layout")):
            self._whole.add(own := list(rows))
            self._bills.add(own)

    def sift(
        self, wanted: Collection[str], progress: Callable[[float], None]
    ) -> tuple[list[Bill], Rest, FoldedLines]:
        """The `wanted` customers' bills are kept, whatever they have to say."""
        self._bills.flush()
        setup = Setup(self._scope, self._bills.packer, self._bills.pieces, spooled.STRETCH_ROWS, self._lang)
        self._is_handed_on, crew = True, Crew(Work(setup, self._rates.library))
        try:
            # Each process would need its own copy of a contract list.
            if not self._scope.contracts and (count := processes_to_use()):
                crew.hire(count, briefing(setup, self._sources, self._rates))
            return self._sift(crew, set(wanted), progress)
        finally:
            crew.dismiss()
            self._bills.pieces.discard()

    def _settle(
        self, crew: Crew, entangled: Customers, alive: Callable[[], None]
    ) -> tuple[list[Bill], Tables]:
        """The entangled customers' bills, and the tables' conventions."""
        with_invoices, parts = self._whole.with_invoices, self._bills.parts
        parts = parts if with_invoices else sorted(set(map(spooled.part_of, entangled)).intersection(parts))
        placed: Placed = {}
        invoices: defaultdict[Printing, Invoices] = defaultdict(Counter)
        for _, (packed, counted) in crew.each(parts, Work.gather, entangled, with_invoices):
            placed |= self._bills.packer.unpack(packed)
            for table, counts in counted.items():
                invoices[table].update(counts)
            alive()
        placed = dict(sorted(placed.items()))
        return list(placed.values()), self._whole.settle(placed, self._bills.fetcher(), invoices)

    def _sift(
        self, crew: Crew, wanted: Customers, progress: Callable[[float], None]
    ) -> tuple[list[Bill], Rest, FoldedLines]:
        library, parts = self._rates.library, self._bills.parts
        entangled = self._whole.entangled | self._bills.sharing_invoices()
        theirs, tables = self._settle(crew, entangled, lambda: progress(0))
        by_month, season, kept = Sieve(library, self._scope).survey(theirs, tables)
        del theirs
        kept |= entangled | wanted
        points = Pieces(self._spool.folder / "points.db")
        for at, (part, (survey, packed)) in enumerate(crew.each(parts, Work.survey, entangled, tables), 1):
            by_month += survey.months
            season.add(survey.season)
            kept |= survey.kept
            points.add([(part, 0, packed)])
            progress(0.4 * at / len(parts))

        months, folded, lines = busy_months(by_month), Folded(), FoldedLines(self._spool, len(self._bills))
        placed: Placed = {}
        for at, (part, sifted) in enumerate(crew.each(parts, Work.sift, kept, tables, months, season), 1):
            placed |= self._bills.packer.unpack(sifted.kept)
            folded.add(sifted.fold, library)
            lines.pieces.add((part, stretch, data) for stretch, data in sifted.lines.items())
            progress(0.4 + 0.6 * at / len(parts))

        bills = [placed[position] for position in sorted(placed)]
        # A supply that seems to stop may go on under another customer's number.
        own_points = {bill.supply_point for bill in bills}
        for part in parts:
            season.turnover.points.update(p for p in pickle.loads(points.at(part, 0)) if p[0] in own_points)
        return bills, Rest(tables, months, season, self._whole.sums, folded), lines
