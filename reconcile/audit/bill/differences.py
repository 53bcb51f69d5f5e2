"""What to say of a total that differs: another reading that gives it, or else that it is wrong."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations

from reconcile.audit.bill.doubtful_change import other_reading_of_change
from reconcile.audit.bill.figures import AnyBill, BillFigures, BillOrFigures
from reconcile.audit.bill.shown import rate_on
from reconcile.audit.bill.taxed_notice import lacks_prices_before_tax
from reconcile.audit.bill.undated import other_days
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.root_cause import WRONG_FIGURE
from reconcile.audit.invented import invented_in
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    HEADLINE,
    LIKELIEST,
    REVIEW,
    TOTAL,
    Finding,
    by_sign,
    codes_of,
    direction,
)
from reconcile.core.messages import Message, msg
from reconcile.core.usage import ONE_DAY, UNMETERED, Period, PeriodKind
from reconcile.rating.case import Case, Pricing
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import Amounts
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.terms import Edition, Topic

NO_CAUSE = Finding(msg("changed.unexplained"), UNEXPLAINED)
_Excuse = tuple[Amounts, list[Finding]]
# Whether a bill is prorated, is off by a yen at most, was interrupted, and was curtailed.
_InPlay = tuple[bool, bool, bool, bool]
# A few caveats are said of many bills.
_remark = lru_cache(maxsize=4096)(Finding)
_OTHER_KINDS = (PeriodKind.OPENING, PeriodKind.CLOSING, PeriodKind.OPENING_CLOSING)
# A subsidy that we do not know of would be taken for one of these.
_LIKE_A_SUBSIDY = frozenset({UNEXPLAINED, WRONG_FIGURE, "subsidy-undue"})
# Rules that bear on every total. The others are mentioned only where they bore on this one.
_ALWAYS_IN_PLAY: tuple[Topic, ...] = (
    "rates",
    "tables",
    "seasons",
    "basic",
    "discount",
    "average",
    "unit_price",
    "window",
)


def priced(library: Library, bill: AnyBill, tariff: TariffRef, period: Period) -> Amounts | None:
    return rate_on(bill, period, tariff, library)[1].amounts


class Differences:
    def __init__(self, library: Library, replayer: Replayer) -> None:
        self._library, self._replayer = library, replayer
        self._doubts = lru_cache(maxsize=50_000)(lambda *key: tuple(self._in_doubt(*key)))
        self._reading = cache(lambda assumptions: Library(library.catalogue, library.prices, assumptions))

    def explain(
        self, bill: BillFigures, ruling: Ruling, amounts: Amounts, known: Finding | None
    ) -> tuple[list[Finding], Amounts]:
        """The findings, and the calculation that the other columns should agree with."""
        difference = (bill.total or 0) - amounts.total
        for other, said in filter(None, self._excuses(bill, ruling, amounts)):
            if not testimony(bill, amounts.case, other.case).contradicts:
                return [finding._replace(is_excuse=True) for finding in said], other
        unconfirmed, header = _unconfirmed_rules(amounts.case.edition), bill.line_columns.mixed_total
        # Causes are named once all the wrong bills are known, but for one that a status hangs on.
        causes = self._replayer.causes(bill, ruling, amounts) if unconfirmed or header else ()
        if name := next((cause.line for cause in causes if cause.line in unconfirmed), None):
            message = msg("finding.unconfirmed", billed=bill.total, expected=amounts.total, name=name)
            return [Finding(message, "field:discount", REVIEW, name, is_excuse=True)], amounts
        if header and not (causes or known):
            message = msg(
                "finding.mixed-total",
                header=header,
                billed=bill.total,
                expected=amounts.total,
                yen=difference,
            )
            findings = [Finding(message, UNEXPLAINED, REVIEW, TOTAL, likely=amounts.total, order=HEADLINE)]
        else:
            findings = [wrong_total(bill, amounts), known._replace(order=LIKELIEST) if known else NO_CAUSE]
        findings += map(_remark, caveats(codes_of(findings), self._library, ruling, amounts.case, difference))
        return findings, amounts

    def _excuses(self, bill: BillFigures, ruling: Ruling, amounts: Amounts) -> Iterator[_Excuse | None]:
        """Yield each other reading that gives the total, the likeliest first."""
        yield from self._other_readings(bill, ruling, amounts)
        yield lacks_prices_before_tax(bill, ruling, amounts)
        yield other_reading_of_change(bill, amounts)
        yield other_days(self._library, bill, ruling, amounts)
        yield from self._other_kinds(bill, ruling, amounts)

    def _other_readings(self, bill: BillFigures, ruling: Ruling, amounts: Amounts) -> Iterator[_Excuse]:
        pricing = amounts.case.pricing
        names = self._doubts(ruling, bool(pricing.split and pricing.prorated_days))
        for flipped in (names_ for size in range(1, len(names) + 1) for names_ in combinations(names, size)):
            assumptions = self._library.assumptions.flipped(flipped)
            other = priced(self._reading(assumptions), bill, ruling.tariff, ruling.period)
            if other and other.total == bill.total:
                lead = Finding(
                    msg("finding.other-reading", billed=bill.total, expected=amounts.total), status=REVIEW
                )
                chosen = [f"{name}={assumptions.value(name)}" for name in flipped]
                readings = [
                    msg("finding.reading", text=msg(f"reading.{c.replace('=', '-')}"), option=c)
                    for c in chosen
                ]
                yield (
                    other,
                    [
                        lead,
                        *(Finding(m, f"assume:{c}") for m, c in zip(readings, chosen, strict=True)),
                    ],
                )

    def in_its_own_month(self, bill: BillFigures, ruling: Ruling) -> list[Finding]:
        """Offer the other reading for a closing that lacks the next month's figures, if that fits."""
        assumptions = self._library.assumptions.flipped(("closing-month",))
        other = priced(self._reading(assumptions), bill, ruling.tariff, ruling.period)
        if other is None or other.total != bill.total:
            return []
        text = msg("reading.closing-month-calendar")
        return [
            Finding(msg("finding.next-months-closing", month=ruling.reading_month)),
            Finding(
                msg("finding.reading", text=text, option="closing-month=calendar"),
                "assume:closing-month=calendar",
            ),
        ]

    def _in_doubt(self, ruling: Ruling, is_split_and_prorated: bool) -> Iterator[str]:
        month = ruling.reading_month
        if is_split_and_prorated:
            yield "split-table"
        if ruling.period.kind is PeriodKind.CLOSING:
            yield "closing-month"
        if ruling.crossing and ruling.crossing.edition.changeover is None:
            yield "silent-changeover"
        if any(map(self._library.prices.subsidy_in, {month, ruling.price_month})):
            yield "subsidy"

    def _other_kinds(self, bill: BillFigures, ruling: Ruling, amounts: Amounts) -> Iterator[_Excuse]:
        layout, period = bill.layout, ruling.period
        if layout.gives("period_kind") or period.known != "dates":
            return
        by_readings = (
            "previous_reading_date" in layout.columns
            and not {"period_start", "period"} & layout.columns.keys()
        )
        for kind in _OTHER_KINDS:
            # On an opening, the previous reading's column holds the opening day, which counts.
            earlier = by_readings and kind is not PeriodKind.CLOSING
            start = period.start - ONE_DAY if earlier else period.start
            other = priced(self._library, bill, ruling.tariff, period._replace(start=start, kind=kind))
            if other and other.total == bill.total:
                message = msg(
                    "finding.other-kind", kind=msg(f"label.{kind}"), billed=bill.total, expected=amounts.total
                )
                yield other, [Finding(message, "field:period_kind", REVIEW)]


def caveats(
    codes: Sequence[str], library: Library, ruling: Ruling, case: Case, difference: Amount
) -> Iterator[Message]:
    """Yield what a difference with these causes rests on, that is assumed, invented or unknown."""
    is_prorated = bool(case.pricing.prorated_days) or any(code.startswith("proration") for code in codes)
    bore_on: _InPlay = is_prorated, -1 <= difference <= 1, bool(case.interrupted_days), bool(case.curtailment)
    yield from _rested_on(ruling, case.pricing, bore_on, UNEXPLAINED in codes)
    if _may_be_subsidy(codes, case, difference) and library.prices.subsidy_in(ruling.reading_month) is None:
        yield msg("finding.subsidy-unknown", month=ruling.reading_month)


@lru_cache(maxsize=10_000)
def _rested_on(
    ruling: Ruling, pricing: Pricing, bore_on: _InPlay, is_unexplained: bool
) -> tuple[Message, ...]:
    is_prorated, is_one_yen, is_interrupted, is_curtailed = bore_on
    crossed, said = ruling.crossing, []
    edition = pricing.side.edition
    rules: list[tuple[Edition, Topic]] = [
        (edition, rule) for rule in _ALWAYS_IN_PLAY if rule in edition.assumed
    ]
    if is_prorated:
        rules.append((edition, pricing.proration_rule))
    if is_one_yen:
        rules.append((edition, "total"))
    if is_interrupted:
        rules.append((edition, "interruption"))
    if crossed:
        rules.append((crossed.edition, "changeover"))
    assumed = [msg(f"rule.{rule}") for owner, rule in rules if owner.cite(rule).standing == "assumed"]
    if ruling.period.kind in UNMETERED:
        assumed.append(msg("rule.estimates"))
    if pricing.side.subsidy and not pricing.side.subsidy.month and ruling.annual is None:
        assumed.append(msg("rule.blank-annual"))
    if is_curtailed:
        assumed.append(msg("rule.month-hours"))
    if assumed:
        said.append(msg("finding.assumed", rules=tuple(assumed)))
    if edition.carried and is_unexplained:
        said.append(msg("moved.carried-caveat", month=edition.carried.month))
    if invented_in(pricing.sides):
        said.append(msg("finding.invented"))
    return tuple(said)


def _may_be_subsidy(codes: Sequence[str], case: Case, difference: Amount) -> bool:
    """Tell whether the tariff may take one, and the bill is short by a yen a m³ with no other reason."""
    if not 0 < case.volume <= -difference or _LIKE_A_SUBSIDY.isdisjoint(codes):
        return False
    terms = case.edition.subsidy
    return not (terms.included or ("national" in terms.model_fields_set and not terms.national))


@lru_cache(maxsize=4096)
def _unconfirmed_rules(edition: Edition) -> set[str]:
    return {rule.name for rule in edition.rules if getattr(rule, "unconfirmed", False)}


def wrong_total(bill: BillOrFigures, amounts: Amounts) -> Finding:
    return _wrong_total(bill.total, amounts.total)


@lru_cache(maxsize=20_000, typed=True)
def _wrong_total(billed: Amount | None, expected: Amount) -> Finding:
    difference = (billed or 0) - expected
    message = msg("finding.total", billed=billed, expected=expected, direction=direction(difference))
    return Finding(message, status=by_sign(difference), line=TOTAL, billed=billed, order=HEADLINE)
