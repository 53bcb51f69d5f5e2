"""What is done to each part of a large run, in this process or in another."""

import pickle
from collections.abc import Collection
from typing import NamedTuple

from reconcile.audit.across.invoice_total import Invoices
from reconcile.audit.folded import Fold, fold
from reconcile.audit.judging import Scope
from reconcile.audit.parts import Customers, Sieve, Survey, twins_among
from reconcile.audit.results import Result
from reconcile.audit.tables.settle import Tables, invoices_by_table
from reconcile.audit.usage.check import Season
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Printing
from reconcile.jobs.large.lines import PackedLines, pack_lines
from reconcile.jobs.large.packing import Packer, Placed
from reconcile.jobs.large.spool import Pieces
from reconcile.rating.library import Library


class Setup(NamedTuple):
    scope: Scope
    packer: Packer
    pieces: Pieces
    stretch_rows: int
    lang: str


class Sifted(NamedTuple):
    # The kept customers' bills, packed; and the others' sums and lines.
    kept: bytes
    fold: Fold
    lines: PackedLines


class Work:
    """The `entangled` customers are left out of the parts: the main process has their bills."""

    def __init__(self, setup: Setup, library: Library) -> None:
        self._setup, self._library, self._sieve = setup, library, Sieve(library, setup.scope)
        self.packer = setup.packer

    def _split(self, part: int, customers: Customers) -> tuple[Placed, Placed]:
        """The part's bills of these customers, and the rest."""
        theirs: Placed = {}
        others: Placed = {}
        for piece in self._setup.pieces.of_part(part):
            for position, bill in self.packer.unpack(piece).items():
                (theirs if bill.customer_id in customers else others)[position] = bill
        return theirs, others

    def gather(
        self, part: int, entangled: Customers, with_invoices: Collection[Printing]
    ) -> tuple[bytes, dict[Printing, Invoices]]:
        theirs, others = self._split(part, entangled)
        return self.packer.pack(theirs), invoices_by_table(others.values(), with_invoices, self._library)

    def survey(
        self, part: int, entangled: Customers, wanted: Customers, tables: Tables
    ) -> tuple[Survey, bytes, Sifted | None]:
        """The supply points come apart from the survey, since they are too many to hold."""
        theirs, others = self._split(part, entangled)
        found, sifting = self._sieve.survey(list(others.values()), tables)
        found.kept.update(twins_among({bill.customer_id for bill in (*theirs.values(), *others.values())}))
        points, found.season.turnover.points = found.season.turnover.points, set()
        sifted = sifting and self._folded(theirs, others, sifting[0], sifting[1] | found.kept | wanted)
        return found, pickle.dumps(points), sifted

    def sift(self, part: int, kept: Customers, tables: Tables, months: set[Month], season: Season) -> Sifted:
        theirs, others = self._split(part, kept)
        return self._folded(theirs, others, *self._sieve.sift(list(others.values()), tables, months, season))

    def _folded(self, theirs: Placed, others: Placed, results: list[Result], kept: Customers) -> Sifted:
        theirs = theirs | {position: bill for position, bill in others.items() if bill.customer_id in kept}
        quiet = {p: result for p, result in zip(others, results, strict=True) if p not in theirs}
        lines = pack_lines(quiet, self._setup.stretch_rows, self._setup.lang)
        return Sifted(self.packer.pack(theirs), fold(list(quiet.values())), lines)
