"""Replays a bill with each known mistake, to find those that give the billed total."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill.figures import BillFigures
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.changes import Surcharged, changed
from reconcile.audit.causes.mistake import KnownMistake, MistakeContext, MistakeKind, Trial, WrongTotal
from reconcile.audit.causes.objections import testimony
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message
from reconcile.core.text import table_letter
from reconcile.core.usage import Particulars
from reconcile.rating.case import Case, Pricing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import Amounts, amounts_of, total_afresh, total_for
from reconcile.rating.rate import case_of, unknown_table
from reconcile.tariff.terms import Rate

# Stands for any volume but none.
_A_LITTLE = Decimal("0.000001")
_MOST_VOLUMES = 1000
_PLACES = {mistake.code: place for place, mistake in enumerate(MISTAKES) if mistake.code}


class _Cause(NamedTuple):
    # The mistake's place in the catalogue.
    place: int
    kind: MistakeKind
    trial: Trial

    def at(self, volume: Amount) -> "_Cause":
        case, *said = self.trial
        return _Cause(self.place, self.kind, Trial._make((case.at(volume), *said)))


class _Totals(dict[Amount, Amount]):
    """A case's total at each volume, since a mistake is tried on many bills that differ only in that."""

    __slots__ = ("_case",)

    def __init__(self, case: Case) -> None:
        self._case = case

    def __missing__(self, volume: Amount) -> Amount:
        if len(self) > _MOST_VOLUMES:
            self.clear()
        total = self[volume] = total_afresh(self._case.at(volume))
        return total


_totals = lru_cache(maxsize=10_000)(_Totals)
_Prepared = list[tuple[_Totals, _Cause]]


class Match(NamedTuple):
    """A known mistake on one bill."""

    kind: MistakeKind
    case: Case
    finding: Finding


class Tried(NamedTuple):
    """What known mistakes make of one bill."""

    # Those that give its total and that its row allows, and their kinds.
    matches: list[Match]
    giving: frozenset[MistakeKind]
    # The mistakes in its case or its pricing that would change its total.
    bearing: frozenset[MistakeKind]


class Replayer:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._outcome = lru_cache(maxsize=20_000)(self.tried)
        self._pricings = lru_cache(maxsize=20_000)(_wrong_pricings)
        self._of_pricing = lru_cache(maxsize=20_000)(self._prepare_pricings)
        self._of_case = lru_cache(maxsize=20_000)(_prepare_cases)
        self._of_total = [(place, m, m.of_total) for place, m in enumerate(MISTAKES) if m.of_total]
        self._of_total.sort(key=lambda entry: entry[1].is_last_resort)

    def causes(self, bill: BillFigures, ruling: Ruling, amounts: Amounts) -> Sequence[Finding]:
        """Return a finding for each mistake that gives the total, first those that its columns support."""
        context = MistakeContext.of(self._library, ruling, amounts.case.pricing)
        return named_once(self.matches(bill, context, amounts.case))

    def matches(
        self, bill: BillFigures, context: MistakeContext, case: Case, only: MistakeKind | None = None
    ) -> list[Match]:
        """Return the mistakes that give the total and that the row allows, or those of one kind."""
        return self._outcome(bill, context, case, only).matches

    def totals(self, bill: BillFigures, context: MistakeContext, case: Case) -> Iterator[Amount]:
        """Yield the totals that the mistakes in a case or its pricing would give."""
        return (totals[case.volume] for totals, _ in self._prepared(bill, context, amounts_of(case), None))

    def ways(
        self,
        bill: BillFigures,
        context: MistakeContext,
        case: Case,
        kind: MistakeKind | None,
        or_same: bool = False,
    ) -> Iterator[tuple[Amount, Match]]:
        """Yield each other total that a kind of mistake would give a case, or that any would."""
        volume, amounts, code = case.volume, amounts_of(case), kind.code if kind else None
        right_totals = _totals(case.at(0))
        for totals, cause in self._prepared(bill, context, amounts, code):
            if kind in (None, cause.kind) and ((total := totals[volume]) != amounts.total or or_same):
                yield total, _match(cause.at(volume), amounts)
        for place, mistake, trials in self._of_total:
            if mistake.surcharge and code in (None, mistake.code):
                dearer = changed(case, Surcharged(mistake.surcharge(case.edition)))
                for trial in trials(
                    WrongTotal(total := total_for(dearer), amounts, right_totals, None, None)
                ):
                    cause = _Cause(place, MistakeKind.of(mistake, trial), trial._replace(case=dearer))
                    yield total, _match(cause, amounts)

    def cases(self, bill: BillFigures, context: MistakeContext, case: Case, kind: MistakeKind) -> list[Case]:
        """Return the cases that a kind of mistake would make, without pricing them."""
        tried = self._prepared(bill, context, amounts_of(case), kind.code)
        return [cause.trial.case.at(case.volume) for _, cause in tried if cause.kind == kind]

    def bears_on(self, bill: BillFigures, context: MistakeContext, case: Case, kind: MistakeKind) -> bool:
        """Tell whether such a mistake would change a case's total."""
        amounts = amounts_of(case)
        tried = self._prepared(bill, context, amounts, kind.code)
        return any(cause.kind is kind and totals[case.volume] != amounts.total for totals, cause in tried)

    def _prepared(
        self, bill: BillFigures, context: MistakeContext, amounts: Amounts, code: str | None
    ) -> _Prepared:
        """Return the mistakes in a case and in its pricing: all, or those of one code."""
        case = amounts.case
        of_case = self._of_case(case.at(0), amounts.rate.table)
        of_case = [own for own in of_case if own[1].kind.code == code] if code else of_case
        context = context if context.pricing is case.pricing else context._replace(pricing=case.pricing)
        return of_case + self._of_pricing(context, bill.particulars, _A_LITTLE if case.volume else 0, code)

    def tried(
        self, bill: BillFigures, context: MistakeContext, case: Case, only: MistakeKind | None = None
    ) -> Tried:
        """Price a bill with every mistake, or with those of one kind."""
        amounts, code, matches = amounts_of(case), only.code if only else None, []
        volume, billed = case.volume, bill.total or 0
        priced = [(totals[volume], cause) for totals, cause in self._prepared(bill, context, amounts, code)]
        found = [
            cause.at(volume)
            for total, cause in priced
            if total == billed
            and (
                MISTAKES[cause.place].of_pricing is None or _reaches(cause.trial.case, bill, context, volume)
            )
        ]
        for cause in self._with_those_of_total(found, bill, amounts, code):
            if only in (None, cause.kind):
                said = testimony(bill, case, cause.trial.case)
                matches += [] if said.contradicts else [_match(cause, amounts, said.unexplained)]
        bearing = frozenset([cause.kind for total, cause in priced if total != amounts.total])
        return Tried(matches, _shared(frozenset([match.kind for match in matches])), _shared(bearing))

    def _with_those_of_total(
        self, found: list[_Cause], bill: BillFigures, amounts: Amounts, code: str | None
    ) -> list[_Cause]:
        """Add the causes that are seen from the billed total. All come in the catalogue's order."""
        case, billed = amounts.case, bill.total or 0
        wrong = WrongTotal(
            billed=billed,
            amounts=amounts,
            totals=_totals(case.at(0)),
            stated_usage=bill.stated_usage,
            deducted_usage=bill.deducted_usage,
        )
        for place, mistake, trials in self._of_total:
            if code in (None, mistake.code) and not (mistake.is_last_resort and found):
                found += [_Cause(place, MistakeKind.of(mistake, trial), trial) for trial in trials(wrong)]
        return sorted((c for c in found if not unknown_table(c.trial.case)), key=attrgetter("place"))

    def _prepare_pricings(
        self, context: MistakeContext, particulars: Particulars, volume: Amount, code: str | None
    ) -> _Prepared:
        known = _settled(particulars)
        return _prepared(
            (place, MISTAKES[place], Trial(case=case, message=message))
            for place, pricing, message in self._pricings(context, code)
            if isinstance(case := case_of(pricing, volume, known, context.days, context.month), Case)
        )


@lru_cache(maxsize=1024)
def _shared(kinds: frozenset[MistakeKind]) -> frozenset[MistakeKind]:
    """Return one set for all that are equal, since there is one for each wrong bill."""
    return kinds


def _settled(particulars: Particulars) -> Particulars:
    """Return them with open options taken as not held."""
    return particulars._replace(options=particulars.options._replace(complete=True))


def _reaches(case: Case, bill: BillFigures, context: MistakeContext, volume: Amount) -> bool:
    """Tell whether the mistaken tables reach a volume."""
    found = case_of(case.pricing, volume, _settled(bill.particulars), context.days, context.month)
    return isinstance(found, Case)


def _prepared(trials: Iterable[tuple[int, KnownMistake, Trial]]) -> _Prepared:
    return [
        (_totals(trial.case.at(0)), _Cause(place, MistakeKind.of(mistake, trial), trial))
        for place, mistake, trial in trials
    ]


def _match(cause: _Cause, right: Amounts, objections: int = 0) -> Match:
    trial, rates = cause.trial, (right.old_rate, right.rate)
    return Match(
        cause.kind, trial.case, _finding(trial.message, cause.kind.code, trial.line, rates, objections)
    )


@lru_cache(maxsize=4096)
def _finding(
    message: Message, code: str, line: str, rates: tuple[Rate | None, Rate], objections: int
) -> Finding:
    right_table = tuple(table_letter(rate.table or "-") for rate in rates if rate)
    return Finding(message.adding(right_table=right_table), code, line=line, objections=objections)


def named_once(matches: Sequence[Match]) -> list[Finding]:
    """Return a mistake once for each line, but a way of rounding once for the whole bill.

    Where one accounts for all that the row shows, those that do not are left out.
    """
    matches = [match for match in matches if not match.finding.objections] or matches
    best: dict[tuple[str, str], Finding] = {}
    for finding in sorted((match.finding for match in matches), key=attrgetter("objections")):
        best.setdefault((finding.code, "" if finding.code == "rounding" else finding.line), finding)
    return list(best.values())


def _wrong_pricings(context: MistakeContext, code: str | None) -> list[tuple[int, Pricing, Message]]:
    return [
        (place, pricing, message)
        for place, mistake in enumerate(MISTAKES)
        if mistake.of_pricing and code in (None, mistake.code)
        for pricing, message in mistake.of_pricing(context)
        if pricing != context.pricing and all(side.tables for side in pricing.sides)
    ]


def _prepare_cases(case: Case, table: str | None) -> _Prepared:
    """Return the mistakes in a case that has no volume."""
    # A line's mistake is listed with the catalogue's own of that code, if there is one.
    return _prepared(
        (_PLACES.get(trial.code, place), mistake, trial)
        for place, mistake in enumerate(MISTAKES)
        if mistake.of_case
        for trial in mistake.of_case(case, table)
    )
