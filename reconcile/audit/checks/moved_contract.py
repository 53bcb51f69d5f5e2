"""A bill that is right on the contract that it names, though its supply had another and no list says why."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import attrgetter

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.contracts.continuing import (
    agrees,
    in_doubt,
    is_same_occupant,
    is_to_be_said,
    library_of,
    unproved,
)
from reconcile.audit.estimates.verdicts import plausible
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.supplies import Supply
from reconcile.audit.tables.tariff_question import GUESSED_TARIFF
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    Basis,
    FindingCode,
    Missing,
    Subject,
    direction,
    lacking,
)
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.core.usage import PeriodKind
from reconcile.tariff.catalogue import TariffRef

# It is the known mistake's code, since that is what the bill would be.
WRONG_PLAN = FindingCode("plan", Subject.GAS_CHARGE, column="tariff")
# So many supplies that make one move in one month are one question.
_MANY = 5
_AGREES = msg("continuing.agrees")
_tariff = attrgetter("choice.tariff")


class Moved:
    """The bills on another contract than their supplies had: by that one, the bill's own, and its month."""

    def __init__(self, run: RunFacts) -> None:
        self._run = run
        self.positions: defaultdict[tuple[TariffRef, TariffRef, Month], list[int]] = defaultdict(list)

    lone_rows = staticmethod(no_row)

    def add(self, supplies: Sequence[Supply]) -> None:
        for supply in supplies:
            if len(supply.bills) > 1 and len(set(map(_tariff, supply.bills))) > 1:
                self._follow([row for row in supply.bills if self._is_by_its_own_words(row)])

    def _is_by_its_own_words(self, row: Result) -> bool:
        """Tell whether neither the list nor a guess gave it its tariff."""
        is_listed = row.contract is not None and row.contract.contract.tariff is not None
        return bool(row.tariff and row.month and not is_listed and not self._is_guessed(row))

    def _is_guessed(self, row: Result) -> bool:
        return any(asked.code == GUESSED_TARIFF for asked in self._run.table.questions[row.position])

    def _follow(self, bills: list[Result]) -> None:
        """A move is raised once, and again only while a person holds it to be wrong."""
        history, held = self._run.history, bills[0].tariff if bills else None
        for last, row in pairwise(bills):
            says_so = row.bill.period and row.bill.period.kind is PeriodKind.CONTRACT_START
            if says_so or not is_same_occupant(last, row):
                held = row.tariff
            elif history.was_accepted(last.position, WRONG_PLAN) or (
                row.tariff == last.tariff and not history.was_found(last.position, WRONG_PLAN)
            ):
                held = last.tariff
            assert held and row.tariff and row.month
            if row.tariff != held:
                self.positions[held, row.tariff, row.month].append(row.position)


@whole_run(stage=Stage.USAGE, order=50, gathers=(Moved,))
def find_moved_contracts(run: RunFacts) -> Iterator[tuple[Result, Result]]:
    title = run.library.catalogue.title
    for (old, new, month), positions in run.fact(Moved).positions.items():
        rows = (run.table[position] for position in sorted(positions))
        priced = [
            (row, likely)
            for row in rows
            if agrees(row) and is_to_be_said(row, WRONG_PLAN, run.history)
            if (likely := _total_on(old, row, run)) not in (None, row.bill.total)
        ]
        move = msg("continuing.move", old=title(old), new=title(new))
        if len(priced) >= _MANY and not any(run.history.holds(row) for row, _ in priced):
            asks = msg("continuing.many", move=move, count=len(priced), month=month)
            question = lacking(Missing("no-contract-data", asks, estimate=True))
            for row, _ in priced:
                yield unproved(row, plausible(_AGREES, row.bill.total or 0, Basis.ESTIMATE), question)
            continue
        for row, likely in priced:
            assert likely is not None and row.bill.total is not None
            message = msg("continuing.one", move=move, likely=likely, by=direction(row.bill.total - likely))
            yield unproved(row, in_doubt(WRONG_PLAN, message, likely))


def _total_on(tariff: TariffRef, row: Result, run: RunFacts) -> Amount | None:
    """Return None if that tariff cannot price it, as when it has been withdrawn."""
    return likely_total(row.bill, tariff, library_of(row, run))
