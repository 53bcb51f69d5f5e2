"""Bills whose tariff is not at hand, judged by the tables that the bills of the same contract show."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, lru_cache

from reconcile.audit.causes.mistake import likely_cause
from reconcile.audit.estimates.against_tables import Judged, Outcome, Seen, Verdict, days_that_give
from reconcile.audit.estimates.intervals import LITRES, YEN
from reconcile.audit.estimates.learnt import Learnt, rates_of
from reconcile.audit.estimates.peers import judge_by_peers
from reconcile.audit.estimates.tables import Printed
from reconcile.audit.estimates.verdicts import (
    ALIKE,
    AlikeBills,
    Estimates,
    contract_of,
    lacks_days,
    names_of,
    no_bills,
    other_days,
    outlier,
    plausible,
)
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import Basis, Finding
from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import Period, PeriodKind
from reconcile.rating.library import Library
from reconcile.rating.period import prorated_days, reading_month, statutory_tax
from reconcile.tariff.terms import Proration

_NO_VERDICT = {
    Outcome.TOO_FEW: Finding(msg("estimate.too-few")),
    Outcome.NO_PLAIN_TABLES: Finding(msg("estimate.no-plain-tables")),
    Outcome.ALIKE: ALIKE,
}
_Months = defaultdict[Month, defaultdict[Seen, AlikeBills]]


def judge_by_tables(
    results: Iterable[Result], library: Library, found: Estimates
) -> Iterator[tuple[AlikeBills, tuple[Finding, ...]]]:
    """Yield bills alike with what their contract's tables say of them, and note those tables."""
    contracts: defaultdict[object, _Months] = defaultdict(lambda: defaultdict(lambda: defaultdict(no_bills)))
    tax = cache(lambda period: statutory_tax(library.prices, period))
    for result in results:
        bill = result.bill
        if bill.period and (seen := _seen(result, bill.period, tax(bill.period))):
            contract = contract_of(result.tariff, bill.utility, bill.tariff)
            contracts[contract][month_of(bill.period.end)][seen].append(result.position)
    for months in contracts.values():
        counts = {
            month: Counter({seen: len(alike) for seen, alike in bills.items()})
            for month, bills in months.items()
        }
        added = {month: int(library.prices.tax_on(month.shift(-1).last_day).percent) for month in months}
        for month, judged in judge_by_peers(counts, added).items():
            agreeing = judged.agreeing(counts[month])
            for seen, verdict in judged.verdicts.items():
                alike = months[month][seen]
                undated = verdict.outcome is Outcome.DIFFERS and lacks_days(found.first(alike))
                if undated and (days := days_that_give(judged, seen)):
                    yield alike, (other_days(days),)
                else:
                    yield alike, tuple(_findings(seen, verdict, agreeing))
            _note(judged, counts[month], months[month], month, library, found)


def _note(
    judged: Judged,
    counts: Counter[Seen],
    bills: dict[Seen, AlikeBills],
    month: Month,
    library: Library,
    found: Estimates,
) -> None:
    if found.concerns(bills.values()) and (rates := rates_of(judged, counts)):
        firsts = found.results([alike[0] for alike in bills.values()])
        names = min(names_of(result, library.catalogue) for result in firsts)
        found.learnt.append(Learnt(*names, month, Basis.PEERS, rates, bool(judged.added_tax)))


def _seen(result: Result, period: Period, tax: Amount) -> Seen | None:
    """None for a bill that plain tables cannot be expected to give."""
    bill = result.bill
    known, crossing = bill.particulars, result.ruling and result.ruling.crossing
    litres, total = (bill.volume or 0) * LITRES, bill.total or 0
    if known.interrupted_days or known.curtailed_hours or (crossing and crossing.outcome == "split"):
        return None
    if litres != int(litres) or total != int(total) or litres < 0:
        return None
    lines = bill.lines if bill.figures else {}
    if lines.get("usage_old"):
        return None
    terms = (
        known.contract_max,
        known.options,
        known.quantities,
        int(known.contract_annual or 0).bit_length(),  # Subsidies stop at some size.
        bool(lines.get("discount")),
        tax,
        lacks_days(result),
        period.start.month == period.end.month,  # A revision may reach these a month before the others.
    )
    in_other_month = reading_month(period, "next-reading") != month_of(period.end)
    shares = _shares(period, bill.layout.gives("period_kind"))
    printed = _printed(lines.get("basic"), lines["unit_price"]) if lines.get("unit_price") else None
    return Seen(int(litres), int(total), shares, known.meters or 1, printed, terms, in_other_month)


@lru_cache(maxsize=4096)
def _printed(basic: Amount | None, unit_price: Amount) -> Printed:
    return Printed(None if basic is None else int(basic * YEN), Fraction(unit_price) * 100)


@lru_cache(maxsize=20_000)
def _shares(period: Period, kind_is_stated: bool) -> tuple[Fraction | int, ...]:
    """By the usual rule first. Where openings and closings are not marked, some periods may be either."""
    usual = _usual_proration()
    share = Fraction(period.days, usual.month_days)
    if prorated_days(usual, period.kind, period.days, period.utility_caused):
        may_be_whole = not kind_is_stated and period.days >= usual.regular_from
        return (share, 1) if may_be_whole else (share,)
    is_regular = period.kind is PeriodKind.REGULAR
    may_be_prorated = not is_regular or (not kind_is_stated and period.days <= usual.opening_up_to)
    return (1, share) if may_be_prorated and share != 1 else (1,)


@cache
def _usual_proration() -> Proration:
    return Proration.model_construct()


def _findings(seen: Seen, verdict: Verdict, agreeing: int) -> Iterator[Finding]:
    if verdict.outcome is Outcome.AGREES:
        yield plausible(msg("estimate.agrees-with-tables", bills=agreeing), seen.total, Basis.PEERS)
    elif verdict.outcome is Outcome.DIFFERS:
        yield outlier(msg("estimate.against-tables", bills=agreeing), seen.total, verdict.likely, Basis.PEERS)
        if verdict.cause:
            yield likely_cause(verdict.cause, verdict.prices_of)
    else:
        yield _NO_VERDICT[verdict.outcome]
