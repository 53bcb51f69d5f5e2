"""What to say of a total that differs: another reading, a named mistake, or what the total implies."""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations
from operator import attrgetter

from reconcile.audit.causes.replay import Replayer
from reconcile.audit.cautions import invented_in
from reconcile.audit.results import REVIEW, Finding, Result, by_sign
from reconcile.audit.wording import clause, direction
from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.bills.rows import Bill
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.case import Case, Period
from reconcile.rating.decide import Library, Missing, Ruling, case_of, sides_of
from reconcile.rating.period import ONE_DAY
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.terms import UNMETERED, Edition, PeriodKind, Topic

_OTHER_KINDS = (PeriodKind.OPENING, PeriodKind.CLOSING, PeriodKind.OPENING_CLOSING)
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
_compared = attrgetter(
    "total", "usage", "basic", "unit_price", "volumetric", "discount", "tax", "table",
    "usage_old", "usage_new", "unit_price_old", "curtailed_hours",
)  # fmt: skip


def case_for(bill: Bill, ruling: Ruling) -> Case | Missing | None:
    if ruling.pricing is None or bill.priced_usage is None:
        return None
    curtailed = (
        (bill.curtailed_hours, bill.curtailed_rate) if bill.curtailed_hours and bill.curtailed_rate else None
    )
    return case_of(
        ruling,
        ruling.pricing,
        bill.priced_usage,
        bill.meters,
        bill.contract_max,
        curtailed,
        bill.direct_debit,
    )


def priced(library: Library, bill: Bill, tariff: TariffRef, period: Period) -> Amounts | None:
    ruling = library.ruling(tariff, period, bill.contract_annual)
    case = case_for(bill, ruling)
    return amounts_of(case) if isinstance(case, Case) and not ruling.missing else None


def likeness(bill: Bill, ruling: Ruling, case: Case) -> Hashable:
    """Equal for wrong bills of which the same is to be said."""
    period = ruling.period
    # Other readings and kinds of period turn on the very dates; nothing else does.
    dates_matter = (
        ruling.crossing or period.kind is PeriodKind.CLOSING or "period_kind" not in bill.layout.columns
    )
    when = (
        ruling
        if dates_matter
        else (ruling.tariff, ruling.price_month, ruling.annual, ruling.days, *period[2:4])
    )
    # As text, because 1184.00 and 1184 are equal but do not agree with the same amounts.
    return case, when, bill.layout, repr(_compared(bill))


class Differences:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._replayer = Replayer(library)
        self._reading = cache(self._decider_under)

    def _decider_under(self, assumptions: Assumptions) -> Library:
        return Library(self._library.catalogue, self._library.book, assumptions)

    def explain(self, result: Result, ruling: Ruling, amounts: Amounts, known: Finding | None) -> Amounts:
        """Adds the findings, and returns the calculation that the other columns should agree with.

        `known` is a cause that has been found to give the total already.
        """
        bill = result.bill
        difference = (bill.total or 0) - amounts.total
        if other := self._other_reading(bill, ruling, amounts) or self._other_kind(bill, ruling, amounts):
            result.add(*other[1])
            return other[0]
        causes = [
            c for c in self._replayer.causes(bill, ruling, amounts) if not known or c.code != known.code
        ]
        if len(causes) > 1:
            causes.insert(0, Finding(msg("finding.several-causes")))
        causes = [known, *causes] if known else causes
        headline = msg(
            "finding.total", billed=bill.total, expected=amounts.total, direction=direction(difference)
        )
        if causes:
            result.add(Finding(headline, status=by_sign(difference)), *causes)
        elif header := mixed_total_header(bill.layout):
            message = msg(
                "finding.mixed-total",
                header=header,
                billed=bill.total,
                expected=amounts.total,
                yen=difference,
            )
            result.add(Finding(message, "unexplained", REVIEW))
        else:
            result.add(
                Finding(headline, status=by_sign(difference)),
                Finding(_implied(amounts, difference), "unexplained"),
            )
        result.add(*map(Finding, self._caveats(result, ruling, amounts.case, difference)))
        return amounts

    def _other_reading(
        self, bill: Bill, ruling: Ruling, amounts: Amounts
    ) -> tuple[Amounts, list[Finding]] | None:
        names = list(self._in_doubt(ruling, amounts.case))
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
                return other, [
                    lead,
                    *(Finding(m, f"assume:{c}") for m, c in zip(readings, chosen, strict=True)),
                ]
        return None

    def _in_doubt(self, ruling: Ruling, case: Case) -> Iterator[str]:
        pricing, month = case.pricing, ruling.reading_month
        if pricing.split and pricing.prorated_days:
            yield "split-table"
        if ruling.period.kind is PeriodKind.CLOSING:
            yield "closing-month"
        if ruling.crossing and ruling.crossing.edition.changeover is None:
            yield "silent-changeover"
        if pricing.side.edition.subsidy.yen or any(
            map(self._library.book.subsidy_in, {month, ruling.price_month})
        ):
            yield "subsidy"

    def _other_kind(
        self, bill: Bill, ruling: Ruling, amounts: Amounts
    ) -> tuple[Amounts, list[Finding]] | None:
        layout, period = bill.layout, ruling.period
        if layout.gives("period_kind"):
            return None
        by_readings = not {"period_start", "period"} & layout.columns.keys()
        for kind in _OTHER_KINDS:
            # On an opening, the previous reading's column holds the opening day, which counts.
            earlier = by_readings and kind is not PeriodKind.CLOSING
            start = period.start - ONE_DAY if earlier else period.start
            other = priced(self._library, bill, ruling.tariff, period._replace(start=start, kind=kind))
            if other and other.total == bill.total:
                message = msg(
                    "finding.other-kind", kind=msg(f"label.{kind}"), billed=bill.total, expected=amounts.total
                )
                return other, [Finding(message, "field:period_kind", REVIEW)]
        return None

    def _caveats(self, result: Result, ruling: Ruling, case: Case, difference: Amount) -> Iterator[Message]:
        pricing, crossed = case.pricing, ruling.crossing
        edition = pricing.side.edition
        rules: list[tuple[Edition, Topic]] = [
            (edition, rule) for rule in _ALWAYS_IN_PLAY if rule in edition.assumed
        ]
        if pricing.prorated_days or any(code.startswith("proration") for code in result.codes):
            rules.append((edition, pricing.proration_rule))
        if magnitude(difference) <= 1:
            rules.append((edition, "total"))
        if crossed:
            rules.append((crossed.edition, "changeover"))
        assumed = [msg(f"rule.{rule}") for owner, rule in rules if owner.cite(rule).standing == "assumed"]
        if ruling.period.kind in UNMETERED:
            assumed.append(msg("rule.estimates"))
        if pricing.side.subsidy and not pricing.side.subsidy.month and ruling.annual is None:
            assumed.append(msg("rule.blank-annual"))
        if case.curtailment:
            assumed.append(msg("rule.month-hours"))
        if assumed:
            yield msg("finding.assumed", rules=tuple(assumed))
        if invented_in(sides_of(pricing)):
            yield msg("finding.invented")
        if (
            difference < 0
            and not edition.subsidy.included
            and self._library.book.subsidy_in(ruling.reading_month) is None
        ):
            yield msg("finding.subsidy-unknown", month=ruling.reading_month)


def _implied(amounts: Amounts, difference: Amount) -> Message:
    """Near figures, as a lead for the reader: each is what alone would move the total by the difference."""
    usage, price = Fraction(amounts.case.usage), Fraction(amounts.unit_price)
    edition = amounts.case.pricing.side.edition
    change = Fraction(difference)
    if (
        edition.discount
        and edition.discount.percent < 100
        and amounts.discount not in (0, edition.discount.cap)
    ):
        change /= 1 - Fraction(edition.discount.percent) / 100
    if not edition.tax.included:
        change /= 1 + Fraction(edition.tax.percent) / 100
    sen, tenth = Rounding("half-up", 2), Rounding("half-up", 1)
    if not (usage and price > 0):
        basic = sen.apply(Fraction(amounts.basic) + change)
        return msg("finding.implies-basic", basic=basic, right=amounts.basic, clause=clause(edition, "basic"))
    return msg(
        "finding.implies",
        price=sen.apply(price + change / usage),
        right_price=amounts.unit_price,
        usage=tenth.apply(usage + change / price),
        right_usage=amounts.case.usage,
    )
