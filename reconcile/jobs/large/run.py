"""From a large run's bills to the few that must be audited in memory, and the sums and lines of the rest."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from operator import attrgetter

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
from reconcile.jobs.large.lines import FoldedLines
from reconcile.jobs.large.packing import Placed
from reconcile.jobs.large.spool import Pieces, Spool
from reconcile.jobs.large.work import Setup, Sifted, Work
from reconcile.jobs.large.worker import briefing
from reconcile.jobs.requests import Sources
from reconcile.rating.library import Library


class _Sifted:
    """The parts that have been sifted so far."""

    def __init__(self, spool: Spool, bills: spooled.SpooledBills, library: Library) -> None:
        self._packer, self._library = bills.packer, library
        self.kept: Placed = {}
        self.folded, self.lines = Folded(), FoldedLines(spool, len(bills), spooled.STRETCH_ROWS)
        self.parts = 0

    def add(self, part: int, sifted: Sifted) -> None:
        self.kept |= self._packer.unpack(sifted.kept)
        self.folded.add(sifted.fold, self._library)
        self.lines.add(part, sifted.lines)
        self.parts += 1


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
        by_month, season, kept = Sieve(library, self._scope).survey(theirs, tables)[0]
        del theirs
        points, done = Pieces(self._spool.folder / "points.db"), _Sifted(self._spool, self._bills, library)
        surveys = crew.each(parts, Work.survey, entangled, wanted, tables)
        for at, (part, (survey, packed, sifted)) in enumerate(surveys):
            by_month += survey.months
            season.add(survey.season)
            kept |= survey.kept
            points.add([(part, 0, packed)])
            if sifted and done.parts == at:
                done.add(part, sifted)
            progress(0.5 * at / len(parts))

        months = busy_months(by_month)
        if done.parts < len(parts) or season.turnover.may_show_stops(months):
            done = _Sifted(self._spool, self._bills, library)
            for part, again in crew.each(parts, Work.sift, kept | entangled | wanted, tables, months, season):
                done.add(part, again)
                progress(0.5 + 0.5 * done.parts / len(parts))

        bills = [done.kept[position] for position in sorted(done.kept)]
        # A supply that seems to stop may go on under another customer's number.
        own_points = {bill.supply_point for bill in bills}
        for part in parts:
            season.turnover.points.update(p for p in pickle.loads(points.at(part, 0)) if p[0] in own_points)
        return bills, Rest(tables, months, season, self._whole.sums, done.folded), done.lines
