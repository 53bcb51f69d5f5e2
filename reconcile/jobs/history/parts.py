"""The history comes in parts, each of which is judged on rates of its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import BillBook, Filed
from reconcile.audit.judging import Scope, ask_about_splits, interpret_rows, judge_rows, judge_under
from reconcile.audit.payments.given import ClosedBooks
from reconcile.audit.results import BillJudge, Naming, Result, TariffChoice
from reconcile.books.claims import Claim
from reconcile.core.messages import Message
from reconcile.core.months import Month
from reconcile.folder.filing_writer import Served
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.reading import Tick
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import Catalogue, TariffRef, is_among


class Part(NamedTuple):
    """Earlier bills that were added together. Its `rows` are those of its book that are still wanted."""

    rows: BillRows
    book: BillBook
    # They are a closed month's own.
    is_closed: bool = False


@dataclass(frozen=True, kw_only=True)
class Closed:
    """What the closed months give a run. `History` says what most of these are."""

    parts: list[Part] = field(default_factory=list)
    filed: dict[int, Filed] = field(default_factory=dict)
    claims: Mapping[str, Claim] = field(default_factory=dict)
    books: list[ClosedBooks] = field(default_factory=list)
    changed: dict[int, Message] = field(default_factory=dict)
    replaced: Collection[int] = ()
    rechecked: Month | None = None
    months: Collection[Month] = ()
    files: list[InputFile] = field(default_factory=list)
    served: list[Served] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    spoilt: list[Message] = field(default_factory=list)


class HistoryJudge:
    """Judges earlier bills for one run, whose `--only` and whose tariffs bear on them."""

    def __init__(self, library: Library, scope: Scope, judge: BillJudge, tick: Tick) -> None:
        """The arguments are the run's own."""
        self._catalogue, self._only, self._tick = library.catalogue, scope.only, tick
        # Parts on the same rates share a judge, and so what it remembers.
        self._judges = {(library, scope.default, tuple(scope.only), scope.contracts): judge}
        self._choice = cache(TariffChoice)

    def new_part(self, rows: BillRows, library: Library, scope: Scope) -> Part:
        """Judge rows that have just been read."""
        interpret_rows(rows, library, scope)
        return self.part(rows, library, scope)

    def part(self, rows: BillRows, library: Library, scope: Scope) -> Part:
        """Judge interpreted rows, but for those that were proved earlier and hold for this run too."""
        only = self._only or scope.only
        if (key := (library, scope.default, tuple(only), scope.contracts)) not in self._judges:
            self._judges[key] = judge_under(library, scope._replace(only=only))
        judge = partial(self._judge, self._judges[key], library.catalogue)

        def judge_on(other: Library) -> BillJudge:
            return partial(self._judge, judge_under(other, scope._replace(only=only)), library.catalogue)

        def is_stale(choice: TariffChoice) -> bool:
            tariff = choice.tariff
            return not (
                tariff and self._knows(tariff, library.catalogue) and (not only or is_among(tariff, only))
            )

        judge_rows(rows.where(rows.choices(is_stale)), judge, lambda _: self._tick())
        ask_about_splits(rows, library, judge_on)
        positions = range(rows.positions[0], rows.positions[-1] + 1) if rows else range(0)
        return Part(rows, BillBook(positions, judge, library))

    def _knows(self, tariff: TariffRef, own: Catalogue) -> bool:
        return own is self._catalogue or tariff.id in self._catalogue.editions

    def _judge(self, judge: BillJudge, own: Catalogue, bill: Bill, named: Naming) -> Result:
        """Judge a bill. On a tariff that this run lacks, it keeps its price and goes by the name."""
        result = judge(bill, named)
        if result.tariff is None or self._knows(result.tariff, own):
            return result
        edition, bill = own.editions[result.tariff.id][-1], result.bill
        bill = bill._replace(utility=bill.utility or edition.utility, tariff=bill.tariff or edition.name)
        return Result(bill, self._choice(bill.period, None, result.choice.ruling), result.judgement)
