"""Whether a bill's own figures add up. The engine is replayed with the billed prices."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from reconcile.audit.bill.figures import BillFigures, UndatedRates
from reconcile.audit.bill.lines import amounts_apart
from reconcile.audit.bill.shown import OwnColumns, agrees, own_columns, shown_at
from reconcile.core.exact import TO_YEN, Amount, as_amount, magnitude, simplified
from reconcile.core.findings import REVIEW, Finding, differs
from reconcile.core.messages import msg
from reconcile.core.usage import possible_options
from reconcile.intake.bills.bill import Bill
from reconcile.rating.case import Case, Pricing, Side
from reconcile.rating.lines import LineRule
from reconcile.rating.price import tax_upon, tax_within, total_for
from reconcile.rating.rules.discounts import Discount
from reconcile.rating.split import split_volumes
from reconcile.tariff.bare import bare_edition
from reconcile.tariff.fields import varied
from reconcile.tariff.terms import Edition, Rate

_MOST_OPTIONS = 6


def own_contradictions(bill: Bill) -> list[Finding]:
    """What needs no tariff: the usage against the indexes, and the days against the dates."""
    stated, volume, found = bill.stated_usage, bill.volume, []
    # Beside a sub-meter's column, the usage may be shown before it is taken off.
    if stated != volume and stated is not None and stated != (volume or 0) + (bill.deducted_usage or 0):
        found.append(differs("usage", stated, volume, msg("finding.by-indexes")))
    if bill.days and bill.period and bill.days != bill.period.days:
        found.append(differs("days", bill.days, bill.period.days, msg("finding.both-ends")))
    return found


def self_check(bill: BillFigures, rates: UndatedRates, contradicted: bool) -> list[Finding]:
    """For a bill that cannot be recomputed. `contradicted` tells that its indexes or days disagree."""
    checked = []
    if bill.stated_usage is not None and bill.has_indexes:
        checked.append("usage")
    if bill.states_days and rates.has_dates:
        checked.append("days")
    findings = []
    if bill.figures:
        side, tax_percent = rates.pricing and rates.pricing.side, rates.tax_percent
        sides = [side] if side else [_bare_side(tax_percent, included) for included in (True, False)]
        findings += [*_sum(bill, rates, sides, checked), *_tax(bill, tax_percent, checked)]
        findings += _split(bill, rates, checked)
    if checked and not findings and not contradicted:
        return [Finding(msg("finding.adds-up", checked=tuple(msg(f"field.{key}") for key in checked)))]
    return findings


def _bare_side(tax_percent: Amount, included: bool) -> Side:
    return Side(bare_edition("", "", "", date.min, tax_percent, included), (), None, None, None)


def _sum(bill: BillFigures, rates: UndatedRates, sides: list[Side], checked: list[str]) -> Iterator[Finding]:
    shown, side = bill.lines, sides[0]
    volume = bill.volume if bill.deducted_usage or bill.stated_usage is None else bill.stated_usage
    at_base = any(rule.wants_base_prices for rule in side.rules)
    unit, stated = shown.get("unit_price"), shown.get("volumetric")
    worked = None
    if shown.get("usage_old") or (rates.crossing and rates.crossing.outcome == "split"):
        if unit and shown.get("unit_price_old") and {"usage_old", "usage_new"} <= shown.keys():
            worked = shown["unit_price_old"] * shown["usage_old"] + unit * shown["usage_new"]
    elif unit is not None and volume is not None and not (side.edition.blocks or at_base):
        worked = unit * volume
    apart = sorted(amounts_apart(shown, Fraction(volume or 0)), key=abs)
    if worked is not None and stated is not None:
        checked.append("volumetric")
        if not any(agrees(stated, Fraction(worked) + sign * extra) for extra in apart for sign in (1, -1)):
            yield differs("volumetric", stated, worked, msg("finding.by-own-figures"))
    volumetrics = [amount for amount in (worked, stated) if amount is not None]
    if "basic" not in shown or not volumetrics or at_base:
        return
    checked.append("total")
    totals = (
        total
        for side in sides
        for extra in apart
        for amount in volumetrics
        for total in _replayed(bill, side, amount + as_amount(simplified(extra)), rates.subsidy)
    )
    first = next(totals)
    if bill.total != first and (bill.total or 0) not in totals:
        yield Finding(msg("finding.does-not-add-up", billed=bill.total, sum=first), "field:total", REVIEW)


def _replayed(bill: BillFigures, side: Side, volumetric: Amount, subsidy: Amount) -> Iterator[Amount]:
    """The totals that the billed basic and volumetric charges give under the tariff's other rules."""
    edition, basic = side.edition, bill.lines["basic"]
    columns = own_columns(bill.layout, bill.line_columns, (edition,))
    parts = sum(
        shown_at(bill, at) or 0 for at, rule, _ in columns.lines.values() if rule is None or rule.is_in_basic
    )
    # A basic charge shown without its decimals hides up to a yen.
    is_cut = isinstance(basic, int) and not _is_whole_rate(basic, edition if edition.rates else None)
    hidden: tuple[Amount, ...] = (0, Decimal("0.99"), Decimal("-0.5")) if is_cut else (0,)
    rounding = edition.rounding.volumetric
    charge = basic + (rounding.apply(volumetric) if rounding else volumetric)
    for rules, options in _rules_to_try(bill, side, columns, subsidy):
        for extra in dict.fromkeys(more + part for part in (parts, 0) for more in hidden):
            for tax in dict.fromkeys((edition.tax.included, True)):  # It may show its prices with tax.
                terms = varied(edition, blocks=False, tax=varied(edition.tax, included=tax))
                billed = Side(terms, (_flat_rate(charge + extra),), None, None, None, rules)
                yield total_for(Case(Pricing(billed), bill.volume or 0, options=options))


@lru_cache(maxsize=50_000)
def _flat_rate(charge: Amount) -> Rate:
    return Rate.model_construct(basic=charge, unit=0)


@lru_cache(maxsize=10_000)
def _fixed_discount(yen: Amount) -> LineRule:
    return Discount.model_construct(name="-", yen=yen, rounding=None, at_zero_usage=True)


def _rules_to_try(
    bill: BillFigures, side: Side, columns: OwnColumns, subsidy: Amount
) -> Iterator[tuple[tuple[LineRule, ...], frozenset[str]]]:
    """The discounts that the bill shows, or else the tariff's; with any options that it may have."""
    rules = tuple(
        varied(r, tables=()) if r.tables else r for r in side.rules if not (r.is_in_basic or r.quantity)
    )
    named = [at for at, rule, _ in columns.lines.values() if rule and rule.is_discount and at is not None]
    others = sum(magnitude(bill.other(at) or 0) for at in (*named, *columns.other_discounts))
    stated = bill.lines.get("discount")
    rest = tuple(rule for rule in rules if not rule.is_discount)
    sums = [others] if others else []
    if stated is not None:
        sums = [magnitude(stated), magnitude(stated) + others]
        # It may show the subsidy that the unit price holds, or come off the invoice and not the gas charge.
        within = TO_YEN.apply(subsidy * (bill.volume or 0))
        sums += [yen - within for yen in sums if yen >= within]
        if bill.layout.gives("invoice_total"):
            sums.append(0)
    tried = [(_fixed_discount(yen), *rest) for yen in dict.fromkeys(sums)]
    if stated is None:
        # The table is not known without the prices, so each table's own discounts are tried.
        for table in dict.fromkeys(rate.table for rate in side.tables):
            held = (
                r
                for r in side.rules
                if not (r.is_in_basic or r.quantity) and (not r.tables or table in r.tables)
            )
            tried.append(tuple(varied(r, tables=()) if r.tables else r for r in held))
        tried.append(rest)
    offered = frozenset(option for rule in rules for option in rule.options)
    known = bill.particulars.options
    for options in possible_options(known, known.undecided(offered), _MOST_OPTIONS):
        yield from ((kept, options.has) for kept in dict.fromkeys(tried))


def _is_whole_rate(basic: int, edition: Edition | None) -> bool:
    if edition is None:
        return basic % 10 == 0
    return any(rate.basic and basic % rate.basic == 0 for rate in edition.rates)


def _tax(bill: BillFigures, percent: Amount, checked: list[str]) -> Iterator[Finding]:
    tax = bill.lines.get("tax")
    if tax is None or bill.total is None:
        return
    checked.append("tax")
    included = tax_within(bill.total, percent)
    if tax != included and tax != tax_upon(bill.total - tax, percent):
        yield differs("tax", tax, included, msg("finding.by-own-figures"))


def _split(bill: BillFigures, rates: UndatedRates, checked: list[str]) -> Iterator[Finding]:
    crossed = rates.crossing
    if crossed and crossed.terms and crossed.outcome == "split" and bill.volume is not None:
        volumes = split_volumes(
            crossed.edition, crossed.terms, bill.volume, crossed.old_days, crossed.new_days
        )
        for key, shown, exact in zip(
            ("usage_old", "usage_new"), map(bill.lines.get, ("usage_old", "usage_new")), volumes, strict=True
        ):
            if shown is not None:
                checked.append(key)
                if not agrees(shown, exact):
                    yield differs(key, shown, exact)
