"""Mistakes in what a period decides: its table, season, plan, edition, proration, split and rounding."""

from reconcile.audit.causes.mistake import MistakeContext, Pricings
from reconcile.core.exact import Rounding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import table_letter
from reconcile.rating.case import Pricing
from reconcile.rating.period import prorated_days
from reconcile.rating.sides import rules_for
from reconcile.tariff.citations import cited, clause, season_name
from reconcile.tariff.fields import varied


def table(context: MistakeContext) -> Pricings:
    """Yield the pricing with each table used whatever the usage."""
    pricing, split = context.pricing, context.pricing.split
    if context.edition.blocks or len(pricing.side.tables) == 1:
        return
    for index, rate in enumerate(pricing.side.tables):
        # The replay adds the right table, which depends on the usage.
        message = Message("cause.table").adding(
            used=table_letter(rate.table or str(index + 1)), clause=clause(context.edition, "tables")
        )
        new = pricing.side._replace(tables=(rate,))
        yield pricing._replace(side=new), message
        # In a split, the old side may have slipped too, or alone.
        for other in split.old.tables[max(index - 1, 0) : index + 2] if split else ():
            old = split and split._replace(old=split.old._replace(tables=(other,)))
            yield pricing._replace(side=new, split=old), message
        if split and index < len(split.old.tables):
            yield (
                pricing._replace(
                    split=split._replace(old=split.old._replace(tables=(split.old.tables[index],)))
                ),
                message,
            )


def _with_rates(context: MistakeContext, plan: str | None, month: Month) -> Pricing:
    return context.pricing.each_side(
        lambda side: side._replace(
            tables=side.edition.tables(plan, side.edition.season_in(month)),
            rules=rules_for(side.edition, plan, side.edition.season_in(month)),
        )
    )


def season(context: MistakeContext) -> Pricings:
    """Yield the pricing with each other season's rates."""
    right, citation = context.edition.season_in(context.month), clause(context.edition, "seasons")
    for name, months in context.edition.seasons.items():
        if name != right and months:
            message = msg(
                "cause.season",
                used=season_name(name),
                right=season_name(right),
                month=context.month,
                clause=citation,
            )
            yield _with_rates(context, context.plan, Month(context.month.year, months[0])), message


def plan(context: MistakeContext) -> Pricings:
    """Yield the pricing with each other plan's rates."""
    name, citation = context.edition.plan_name, clause(context.edition, "rates")
    for other in context.edition.plan_keys:
        if other != context.plan:
            message = msg("cause.plan", used=name(other), right=name(context.plan), clause=citation)
            yield _with_rates(context, other, context.month), message


def edition(context: MistakeContext) -> Pricings:
    """Yield the pricing under the edition before or after, or without the notice's basic charges."""
    for other in filter(
        None, (context.edition.under_notice, *context.library.catalogue.neighbours(context.edition))
    ):
        is_revised = other is not context.edition.under_notice or {r.basic for r in other.rates} != {
            r.basic for r in context.edition.rates
        }
        if (
            is_revised
            and not (other.monthly and context.edition.monthly)
            and (side := context.side_of(other, context.price_month))
        ):
            later = max(other, context.edition, key=lambda e: e.effective)
            message = msg(
                "cause.edition",
                used=other.effective,
                right=context.edition.effective,
                clause=clause(later, "changeover"),
            )
            yield context.pricing._replace(side=side, split=None), message


def _proration(context: MistakeContext, key: str, **arguments: int) -> Message:
    return msg(
        key, days=context.days, clause=clause(context.edition, context.pricing.proration_rule), **arguments
    )


def proration_missing(context: MistakeContext) -> Pricings:
    if context.pricing.prorated_days:
        yield context.pricing._replace(prorated_days=None), _proration(context, "cause.proration-missing")


def proration_undue(context: MistakeContext) -> Pricings:
    if not context.pricing.prorated_days:
        yield (
            context.pricing._replace(prorated_days=context.days),
            _proration(context, "cause.proration-undue"),
        )


def proration_days(context: MistakeContext) -> Pricings:
    """Yield the pricing prorated over a day more or a day less."""
    pricing, split = context.pricing, context.pricing.split
    for slip in (-1, 1):
        days = context.days + slip
        due = pricing.prorated_days or prorated_days(
            context.edition.proration, context.kind, days, context.utility_caused
        )
        if not (due and days):
            continue
        message = _proration(context, "cause.proration-days", used=days)
        if split is None:
            yield pricing._replace(prorated_days=days), message
            continue
        for old, new in ((split.old_days + slip, split.new_days), (split.old_days, split.new_days + slip)):
            if old and new:
                yield (
                    pricing._replace(prorated_days=days, split=split._replace(old_days=old, new_days=new)),
                    message,
                )


def split_missing(context: MistakeContext) -> Pricings:
    """Yield the pricing with the whole period under one edition."""
    if split := context.pricing.split:
        citation = cited(split.citation or context.edition.cite("changeover"))
        for side in filter(
            None, (context.pricing.side, split.old, context.side_of(split.old.edition, context.price_month))
        ):
            message = msg(
                "cause.split-missing",
                used=side.edition.effective,
                old=split.old_days,
                new=split.new_days,
                clause=citation,
            )
            yield context.pricing._replace(side=side, split=None), message


def split_by_days(context: MistakeContext) -> Pricings:
    """Yield the pricing with the usage split without regard to calorific values."""
    split = context.pricing.split
    if split and split.terms.rule == "by-calorific-value":
        terms = split.terms
        message = msg(
            "cause.split-by-days",
            old=terms.old_mj,
            new=terms.new_mj,
            clause=clause(context.edition, "changeover"),
        )
        yield context.pricing._replace(split=split._replace(terms=varied(terms, rule="by-days"))), message


def split_swapped(context: MistakeContext) -> Pricings:
    """Yield the pricing with each calorific value taken for the other."""
    split = context.pricing.split
    if split and (terms := split.terms).rule == "by-calorific-value":
        citation = clause(context.edition, "changeover")
        message = msg("cause.split-swapped", old=terms.old_mj, new=terms.new_mj, clause=citation)
        swapped = varied(terms, old_mj=terms.new_mj, new_mj=terms.old_mj)
        yield context.pricing._replace(split=split._replace(terms=swapped)), message


def rounding(context: MistakeContext) -> Pricings:
    """Yield the pricing with the total, the lines or the tax rounded up or to the nearest yen."""
    terms = context.edition
    for mode in ("half-up", "up"):
        other = Rounding(mode, 0)
        yen = varied(terms.rounding, total=other, charge=terms.rounding.charge and other)
        message = msg("cause.rounding", used=msg(f"label.{mode}"), clause=clause(terms, "total"))
        yield context.with_terms(rounding=yen), message
        rules = context.pricing.side.rules
        if rounded := sum(bool(getattr(rule, "rounding", None)) for rule in rules):
            throughout = tuple(
                varied(r, rounding=other) if getattr(r, "rounding", None) else r for r in rules
            )
            # A single line's rounding is that line's own mistake.
            parts = {"lines": context.pricing} if rounded > 1 else {}
            for part, pricing in (parts | {"all": context.with_terms(rounding=yen)}).items():
                side = pricing.side._replace(rules=throughout)
                yield pricing._replace(side=side), message.adding(part=part)
        if not terms.tax.included:
            yield context.with_terms(tax=varied(terms.tax, rounding=other)), message.adding(part="tax")
