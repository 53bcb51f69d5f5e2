"""Judges each row by itself."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache, lru_cache
from itertools import repeat, starmap
from operator import is_
from typing import NamedTuple

from reconcile.audit.bill.differences import Differences
from reconcile.audit.bill.figures import BillFigures, UndatedRates, bill_figures
from reconcile.audit.bill.lines import disagreements, disagreements_under
from reconcile.audit.bill.options import judge_unknown_options, under_any_options
from reconcile.audit.bill.own_arithmetic import own_contradictions, self_check
from reconcile.audit.bill.payments import check_payment
from reconcile.audit.bill.shown import is_discount_header, own_columns, rate_on, rate_undated
from reconcile.audit.bill.taxed_notice import on_other_basis
from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.results import NO_CHOICE, Judgement, Naming, Result, TariffChoice, has_payment_figures
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, REVIEW, SKIPPED, Finding, FindingCode, Missing, Subject, lacking
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import month_of
from reconcile.core.usage import Particulars, Period
from reconcile.intake.bills.bill import Bill, BillAmounts, BillTerms, LineColumns
from reconcile.intake.bills.columns import EXPORT, Slip
from reconcile.intake.tables import values
from reconcile.intake.tables.reader import Layout
from reconcile.rating.case import Case
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef, is_among

_EXCLUDED = Finding(msg("finding.excluded"), "excluded", SKIPPED)
_SLIPS = Slip.CORRECTION, Slip.REVERSAL
_MOST_REMEMBERED = 200_000
# They say whose bill it is and where it stands, or count only by whether they are given. A new field counts.
_NOT_JUDGED_BY = (
    *("row", "cell", "others", "customer_id", "customer_name", "site", "supply_point", "invoice_id"),
    *("previous_index", "current_index", "removed_index", "installed_index"),
    *("site_number", "site_code", "department", "page"),
)
_JUDGED_BY = [
    name for name in Bill._fields if name not in (*BillTerms._fields, *BillAmounts._fields, *_NOT_JUDGED_BY)
]


def own_figures(rows: BillRows) -> list[Iterable[Hashable]]:
    """Return as columns what they are judged by, besides their terms, amounts and tariffs' names."""
    before, after, *own = rows.own(
        "previous_index", "current_index", *filter(rows.table.may_have, _JUDGED_BY)
    )
    return [map(is_, before, repeat(None)), map(is_, after, repeat(None)), *own]


class Reach(IntEnum):
    """The bills that a judgement holds for, of those with the same amounts and `own_figures`."""

    # What is said of it names its cells, or turns on those that we have no key for.
    ITSELF = auto()
    SAME_TERMS = auto()
    SAME_UNDATED_TERMS = auto()


_ITSELF, _SAME_TERMS, _SAME_UNDATED_TERMS = Reach


class _Period(NamedTuple):
    """A period of one table, under one name."""

    choice: TariffChoice
    rates: UndatedRates
    # Whether the judgement can turn on columns that we have no key for. Most are different on every bill.
    reads_others: bool


class _Judged(NamedTuple):
    # With whatever the bill's own columns added to them.
    particulars: Particulars
    judgement: Judgement
    # Only where it was judged by its dates. It may not be the one that was asked with.
    ruling: Ruling | None


@dataclass(frozen=True, eq=False)
class _Differing:
    """A bill whose total is not its calculation's. What is said of that turns on its dates."""

    bill: BillFigures
    amounts: Amounts
    case: Case | None
    missing: tuple[Missing, ...]
    subsidy: Amount
    # Only where it was priced by its dates.
    ruling: Ruling | None


class Judge:
    """Each cached method is given its whole key, and can reach nothing else of a bill."""

    def __init__(self, library: Library, only: Collection[TariffRef]) -> None:
        self.library, self._only = library, only
        self._replayer = Replayer(library)
        self._differences = Differences(library, self._replayer)
        self._choice, self._undated_rates = cache(TariffChoice), cache(UndatedRates)
        self._without_dates = lru_cache(_MOST_REMEMBERED)(self._without_dates_afresh)
        self._period = lru_cache(_MOST_REMEMBERED)(self._period_afresh)
        self._judged = lru_cache(_MOST_REMEMBERED)(self._judge_afresh)
        self._explained = lru_cache(_MOST_REMEMBERED)(self._explain_afresh)
        # A wrong bill is explained once for each period, but most periods have the same said of them.
        self._wrong = lru_cache(_MOST_REMEMBERED)(self._wrong_afresh)
        self._beside_wrong_total = lru_cache(_MOST_REMEMBERED)(_other_columns_under)
        self._judgements: dict[Hashable, list[Judgement]] = {}

    def __call__(self, bill: Bill, named: Naming, known_cause: Finding | None = None) -> Result:
        """`known_cause` is one that has been found to give the bill's total already."""
        return self.with_reach(bill, named, known_cause)[0]

    def with_reach(
        self, bill: Bill, named: Naming, known_cause: Finding | None = None
    ) -> tuple[Result, Reach]:
        errors, period = bill.errors, bill.period
        if (errors and (errors.non_record or errors.problems)) or not self._is_priced(bill, named):
            return self._not_priced(bill, named), _SAME_TERMS if period and named and not errors else _ITSELF
        stated, contradictions = bill.particulars, own_contradictions(bill)
        choice, rates, reads_others = self._period(
            named, period, stated.contract_annual, bill.layout, bill.line_columns
        )
        figures, is_contradicted = bill_figures(bill, reads_others), bool(contradictions)
        judged = undated = self._judged(figures, rates, is_contradicted)
        judged = judged or self._judged(figures, rates, is_contradicted, choice.ruling)
        assert judged
        if isinstance(judged, _Differing):
            assert choice.ruling
            judged = self._explained(judged, judged.ruling or choice.ruling, known_cause)
        particulars, judgement, ruling = judged
        reach = _SAME_UNDATED_TERMS if judged is undated else _SAME_TERMS
        if ruling:
            choice = self._choice(period, ruling.tariff, ruling)
        if particulars is not stated and particulars != stated:
            bill, reach = bill._replace(particulars=particulars), _ITSELF
        result = Result(bill, choice, judgement)
        if judgement.missing and (own := choice.ruling) and own.reading_month != own.price_month:
            if judgement.findings.likely != bill.total:
                result = self.adding(result, *self._differences.in_its_own_month(figures, own))
            reach = min(reach, _SAME_TERMS)
        if contradictions:
            result = self.adding(result, *contradictions)
        if has_payment_figures(bill):
            result, reach = self.adding(result, *check_payment(result)), min(reach, _SAME_TERMS)
        if errors:
            return self.adding(result, *starmap(_doubt, errors.doubts)), _ITSELF
        return result, _ITSELF if reads_others and bill.others else reach

    def undated(
        self, terms: BillTerms, named: Naming, annual: Amount | None
    ) -> tuple[TariffChoice, Hashable]:
        """Return the tariff of a bill on these terms, and all of them that can count but for their dates."""
        if not (terms.period and self._is_priced(terms, named)):
            return NO_CHOICE, None
        choice, rates, reads_others = self._period(
            named, terms.period, annual, terms.layout, terms.line_columns
        )
        days = terms.days and (terms.days, terms.period.days)
        return choice, (rates, reads_others, terms.layout, terms.line_columns, days, terms.due_date)

    def _is_priced(self, bill: Bill | BillTerms, named: Naming) -> bool:
        if bill.period is None or named is None or bill.slip_kind in _SLIPS:
            return False
        return not self._only or is_among(named, self._only)

    def _not_priced(self, bill: Bill, named: Naming) -> Result:
        errors = bill.errors
        if errors and errors.non_record:
            return self._unpriced(
                bill, None, Finding(msg(f"finding.{errors.non_record}-row"), status=SKIPPED)
            )
        if self._only and named and not is_among(named, self._only):
            return self._unpriced(bill, named, _EXCLUDED)
        if errors and errors.problems:
            return self._unpriced(bill, named, *(Finding(p, status=INVALID) for p in errors.problems))
        if bill.period and (named or bill.slip_kind is Slip.CORRECTION):
            return self._unpriced(bill, named)
        cell = bill.layout.cell_of("tariff", bill.row)
        problem = msg("cell.problem", cell=cell, reason=msg("cell.blank"))
        return self._unpriced(bill, None, Finding(problem, status=INVALID))

    def adding(self, result: Result, *findings: Finding) -> Result:
        """Return the result with these findings too, and with the judgement that its like have."""
        if not findings:
            return result
        old = result.judgement
        judgement = self._judgement((*old.findings, *findings), old.case, old.amounts, old.missing)
        return Result(result.bill, result.choice, judgement, result.contract)

    def _judgement(
        self,
        findings: Sequence[Finding],
        case: Case | None = None,
        amounts: Amounts | None = None,
        missing: tuple[Missing, ...] = (),
    ) -> Judgement:
        """Return one object for all that are equal, so that the table holds it once."""
        # The key is slow to hash, so it is looked up only once.
        if not (held := self._judgements.setdefault((case, missing, *findings), [])):
            held.append(Judgement(findings, case, amounts, missing))
        return held[0]

    def _unpriced(self, bill: Bill, named: Naming, *findings: Finding) -> Result:
        tariff = named if type(named) is TariffRef else None
        return Result(bill, self._choice(bill.period, tariff, None), self._judgement(findings))

    def _period_afresh(
        self,
        named: TariffRef | Message,
        period: Period,
        annual: Amount | None,
        layout: Layout,
        line_columns: LineColumns,
    ) -> _Period:
        reads_others = any(map(is_discount_header, line_columns.other_keys))
        if isinstance(named, Message):
            tax, missing = statutory_tax(self.library.prices, period), (Missing("no-tariff", named),)
            subsidy = self.library.prices.likely_subsidy_in(month_of(period.end))
            rates = self._undated_rates(None, missing, None, tax, period.known == "dates", subsidy)
            return _Period(self._choice(period, None, None), rates, reads_others)
        ruling = self.library.ruling(named, period, annual)
        if ruling.pricing and line_columns.other_keys:
            columns = own_columns(layout, line_columns, tuple(side.edition for side in ruling.pricing.sides))
            reads_others |= bool(columns.lines or columns.quantities)
        return _Period(self._choice(period, named, ruling), self._without_dates(ruling), reads_others)

    def _without_dates_afresh(self, ruling: Ruling) -> UndatedRates:
        has_dates = ruling.period.known == "dates"
        subsidy = self.library.prices.likely_subsidy_in(ruling.reading_month)
        return self._undated_rates(
            ruling.pricing, ruling.missing, ruling.crossing, ruling.tax_percent, has_dates, subsidy
        )

    def _judge_afresh(
        self,
        bill: BillFigures,
        rates: UndatedRates,
        is_contradicted: bool,
        ruling: Ruling | None = None,
    ) -> _Judged | _Differing | None:
        """Judge a bill whose total agrees or cannot be recomputed.

        Without the `ruling`, return None wherever the dates could matter to its price.
        """
        trials: list[tuple[BillFigures, Rated]] = []
        if ruling:
            bill, rated = rate_on(bill, ruling.period, ruling.tariff, self.library)
            trials = under_any_options(bill, rated, self.library)
            if len({other.amounts.total for _, other in trials if other.amounts}) == 1:
                bill, rated = trials[0]  # Whichever options it has, the total is the same.
            ruling, case, amounts, missing = rated
            rates = self._without_dates(ruling)
        elif rates.pricing is None:
            case, amounts, missing = None, None, rates.missing
        elif undated := rate_undated(bill, rates.pricing, rates.missing):
            (bill, case, amounts), missing = undated, rates.missing
        else:
            return None

        if amounts and (other_basis := on_other_basis(amounts)) and _fits_better(bill, other_basis, amounts):
            case, amounts = other_basis.case, other_basis
        findings: list[Finding] = []
        if amounts is None:
            findings += map(lacking, missing)
            if trials:
                findings += judge_unknown_options(bill, trials, self._replayer, rates.subsidy)
            else:
                findings += self_check(bill, rates, is_contradicted)
        elif bill.total == amounts.total:
            findings += other_columns(bill, amounts, rates.subsidy)
        else:
            return _Differing(bill, amounts, case, missing, rates.subsidy, ruling)
        return _Judged(bill.particulars, self._judgement(findings, case, amounts, missing), ruling)

    def _explain_afresh(self, wrong: _Differing, ruling: Ruling, known_cause: Finding | None) -> _Judged:
        findings, likeliest = self._differences.explain(wrong.bill, ruling, wrong.amounts, known_cause)
        other = None if likeliest is wrong.amounts else likeliest.case
        return _Judged(wrong.bill.particulars, self._wrong(wrong, other, *findings), ruling)

    def _wrong_afresh(self, wrong: _Differing, other: Case | None, *findings: Finding) -> Judgement:
        """`other` is a reading that gives the total, which the other columns should then agree with."""
        beside = self._beside_wrong_total(wrong.bill, other or wrong.amounts.case, wrong.subsidy)
        return self._judgement((*findings, *beside), wrong.case, wrong.amounts, wrong.missing)


def _fits_better(bill: BillFigures, other: Amounts, amounts: Amounts) -> bool:
    """Tell whether the other calculation gives the bill's total, and more of the bill than the first does."""
    if bill.total != other.total or bill.total != amounts.total:
        return bill.total == other.total
    return len(list(disagreements(bill, other, 0))) < len(list(disagreements(bill, amounts, 0)))


def other_columns(bill: BillFigures, amounts: Amounts, subsidy: Amount) -> Iterator[Finding]:
    """Return a finding for each column besides the total that disagrees with the calculation."""
    return _as_said(bill, amounts, disagreements(bill, amounts, subsidy))


def _as_said(bill: BillFigures, amounts: Amounts, differing: Iterable[Finding]) -> Iterator[Finding]:
    for finding in differing:
        # Under a wrong total the tax differs as a matter of course, and is not worth a sentence.
        follows = finding.line == "tax" and bill.total != amounts.total
        yield finding._replace(message=NOTHING) if follows else finding
    if bill.particulars.curtailed_hours and not (edition := amounts.case.edition).curtailment:
        yield Finding(msg("finding.no-curtailment", tariff=edition.title), "field:curtailed_hours", REVIEW)


def _other_columns_under(bill: BillFigures, case: Case, subsidy: Amount) -> tuple[Finding, ...]:
    return tuple(_as_said(bill, amounts_of(case), disagreements_under(bill, case, subsidy)))


def _doubt(key: str, message: Message) -> Finding:
    is_an_id = key in EXPORT.by_key and EXPORT.by_key[key].parse is values.identifier
    return FindingCode(f"field:{key}", Subject.SUPPLY if is_an_id else Subject.GAS_CHARGE).finding(message)
