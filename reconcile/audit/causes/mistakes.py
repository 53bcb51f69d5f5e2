"""Billing mistakes. Each is a function that changes what a bill's price depends on; none does any pricing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from reconcile.core.exact import TO_SEN, Amount, Rounding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import PeriodKind
from reconcile.rating.case import Grant, Pricing, Side
from reconcile.rating.library import Library
from reconcile.rating.notices import with_notice
from reconcile.rating.period import prorated_days
from reconcile.rating.sides import rules_for
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import cited, clause, season_name
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Window
from reconcile.tariff.terms import Edition


class Scene(NamedTuple):
    """A rightly decided bill, without its dates, so that bills alike share their trials."""

    library: Library
    pricing: Pricing
    plan: str | None
    price_month: Month
    month: Month
    annual: Amount | None
    days: int
    kind: PeriodKind
    utility_caused: bool

    @property
    def edition(self) -> Edition:
        return self.pricing.side.edition

    def with_terms(self, **changes: object) -> Pricing:
        return self.pricing._replace(side=self.pricing.side._replace(edition=varied(self.edition, **changes)))

    def side_of(self, edition: Edition, price_month: Month) -> Side | None:
        side, missing = self.library.side(edition, self.plan, price_month, self.month, self.annual)
        return None if missing or not side.tables else side


Trials = Iterator[tuple[Pricing, Message]]


def table(scene: Scene) -> Trials:
    pricing, split = scene.pricing, scene.pricing.split
    if scene.edition.blocks or len(pricing.side.tables) == 1:
        return
    for index, rate in enumerate(pricing.side.tables):
        message = msg(
            "cause.table", used=rate.table or str(index + 1), clause=clause(scene.edition, "tables")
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


def _with_rates(scene: Scene, plan: str | None, month: Month) -> Pricing:
    return scene.pricing.each_side(
        lambda side: side._replace(
            tables=side.edition.tables(plan, side.edition.season_in(month)),
            rules=rules_for(side.edition, plan, side.edition.season_in(month)),
        )
    )


def season(scene: Scene) -> Trials:
    right, citation = scene.edition.season_in(scene.month), clause(scene.edition, "seasons")
    for name, months in scene.edition.seasons.items():
        if name != right and months:
            message = msg(
                "cause.season",
                used=season_name(name),
                right=season_name(right),
                month=scene.month,
                clause=citation,
            )
            yield _with_rates(scene, scene.plan, Month(scene.month.year, months[0])), message


def plan(scene: Scene) -> Trials:
    name, citation = scene.edition.plan_name, clause(scene.edition, "rates")
    for other in scene.edition.plan_keys:
        if other != scene.plan:
            message = msg("cause.plan", used=name(other), right=name(scene.plan), clause=citation)
            yield _with_rates(scene, other, scene.month), message


def edition(scene: Scene) -> Trials:
    for other in filter(
        None, (scene.edition.under_notice, *scene.library.catalogue.neighbours(scene.edition))
    ):
        is_revised = other is not scene.edition.under_notice or {r.basic for r in other.rates} != {
            r.basic for r in scene.edition.rates
        }
        if (
            is_revised
            and not (other.monthly and scene.edition.monthly)
            and (side := scene.side_of(other, scene.price_month))
        ):
            later = max(other, scene.edition, key=lambda e: e.effective)
            message = msg(
                "cause.edition",
                used=other.effective,
                right=scene.edition.effective,
                clause=clause(later, "changeover"),
            )
            yield scene.pricing._replace(side=side, split=None), message


def fuel_month(scene: Scene) -> Trials:
    pricing, split = scene.pricing, scene.pricing.split
    for shift, word in ((-1, "label.month-before"), (1, "label.month-after")):
        new, old = _shifted(scene, pricing.side, shift), split and _shifted(scene, split.old, shift)
        message = msg(
            "cause.fuel-month",
            used=msg(word),
            right=_prices_name(scene),
            clause=clause(scene.edition, "window"),
        )
        if new:
            yield pricing._replace(side=new), message
        if split and old:
            yield pricing._replace(split=split._replace(old=old)), message
            yield pricing._replace(side=new or pricing.side, split=split._replace(old=old)), message


def _shifted(scene: Scene, side: Side, shift: int) -> Side | None:
    fuel, month = side.edition.fuel, scene.price_month
    if under := side.edition.under_notice:
        tariff = TariffRef(under.id, scene.plan)
        notice = scene.library.catalogue.notice_for(tariff, month.shift(shift), side.edition.tax.percent)
        return scene.side_of(with_notice(under, notice), month) if notice else None
    if side.edition.monthly:
        other = scene.library.catalogue.begun_by(side.edition.id, month.shift(shift).last_day)
        return (
            scene.side_of(other, month) if other and other.effective == month.shift(shift).first_day else None
        )
    if fuel and isinstance(side.prices, Window):
        month = side.prices.first.shift(fuel.window_lag)
    return scene.side_of(side.edition, month.shift(shift)) if fuel else None


def _prices_name(scene: Scene) -> Message:
    prices = scene.pricing.side.prices
    if isinstance(prices, Window):
        return msg("label.window", first=prices.first, last=prices.last)
    return msg("label.prices-of", month=scene.price_month)


def fuel_missing(scene: Scene) -> Trials:
    if scene.edition.fuel:
        message = msg("cause.fuel-missing", clause=clause(scene.edition, "unit_price"))
        yield scene.pricing.each_side(lambda side: side._replace(prices=None)), message
        yield scene.pricing.each_side(lambda side: side._replace(prices=None, subsidy=None)), message


def fuel_cap(scene: Scene) -> Trials:
    if cap := next((side.cap for side in scene.pricing.sides if side.cap), None):
        message = msg("cause.fuel-cap", cap=cap, clause=clause(scene.edition, "average"))
        yield scene.pricing.each_side(lambda side: side._replace(cap=None)), message


def fuel_rounding(scene: Scene) -> Trials:
    def cut_first(side: Side) -> Side:
        fuel = side.edition.fuel
        return (
            side._replace(edition=varied(side.edition, fuel=varied(fuel, adjustment_rounding=TO_SEN)))
            if fuel
            else side
        )

    if scene.edition.fuel:
        yield (
            scene.pricing.each_side(cut_first),
            msg("cause.fuel-rounding", clause=clause(scene.edition, "unit_price")),
        )


def _proration(scene: Scene, key: str, **arguments: int) -> Message:
    return msg(key, days=scene.days, clause=clause(scene.edition, scene.pricing.proration_rule), **arguments)


def proration_missing(scene: Scene) -> Trials:
    if scene.pricing.prorated_days:
        yield scene.pricing._replace(prorated_days=None), _proration(scene, "cause.proration-missing")


def proration_undue(scene: Scene) -> Trials:
    if not scene.pricing.prorated_days:
        yield scene.pricing._replace(prorated_days=scene.days), _proration(scene, "cause.proration-undue")


def proration_days(scene: Scene) -> Trials:
    pricing, split = scene.pricing, scene.pricing.split
    for slip in (-1, 1):
        days = scene.days + slip
        due = pricing.prorated_days or prorated_days(
            scene.edition.proration, scene.kind, days, scene.utility_caused
        )
        if not (due and days):
            continue
        message = _proration(scene, "cause.proration-days", used=days)
        if split is None:
            yield pricing._replace(prorated_days=days), message
            continue
        for old, new in ((split.old_days + slip, split.new_days), (split.old_days, split.new_days + slip)):
            if old and new:
                yield (
                    pricing._replace(prorated_days=days, split=split._replace(old_days=old, new_days=new)),
                    message,
                )


def split_missing(scene: Scene) -> Trials:
    if split := scene.pricing.split:
        citation = cited(split.citation or scene.edition.cite("changeover"))
        for side in filter(
            None, (scene.pricing.side, split.old, scene.side_of(split.old.edition, scene.price_month))
        ):
            message = msg(
                "cause.split-missing",
                used=side.edition.effective,
                old=split.old_days,
                new=split.new_days,
                clause=citation,
            )
            yield scene.pricing._replace(side=side, split=None), message


def split_by_days(scene: Scene) -> Trials:
    split = scene.pricing.split
    if split and split.terms.rule == "by-calorific-value":
        terms = split.terms
        message = msg(
            "cause.split-by-days",
            old=terms.old_mj,
            new=terms.new_mj,
            clause=clause(scene.edition, "changeover"),
        )
        yield scene.pricing._replace(split=split._replace(terms=varied(terms, rule="by-days"))), message


def _granted(scene: Scene, grant: Grant | None) -> Pricing:
    return scene.pricing.each_side(lambda side: side._replace(subsidy=grant))


def subsidy_missing(scene: Scene) -> Trials:
    grant, citation = scene.pricing.side.subsidy, clause(scene.edition, "subsidy")
    if grant:
        yield _granted(scene, None), msg("cause.subsidy-missing", yen=grant.yen, clause=citation)
    elif scene.edition.subsidy.included and (yen := scene.library.prices.subsidy_in(scene.month)):
        yield _granted(scene, Grant(-yen)), msg("cause.subsidy-missing", yen=yen, clause=citation)


def subsidy_undue(scene: Scene) -> Trials:
    terms, grant = scene.edition.subsidy, scene.pricing.side.subsidy
    amounts = [
        terms.yen,
        *(scene.library.prices.subsidy_in(scene.month.shift(shift)) for shift in (0, -1, 1)),
    ]
    due = grant.yen if grant else 0
    for yen in dict.fromkeys(amounts):
        if yen and yen > due:
            message = msg(
                "cause.subsidy-undue",
                yen=yen,
                due=due,
                month=scene.month,
                clause=clause(scene.edition, "subsidy"),
            )
            yield _granted(scene, Grant(yen)), message


def rounding(scene: Scene) -> Trials:
    terms = scene.edition
    for mode in ("half-up", "up"):
        other = Rounding(mode, 0)
        yen = varied(terms.rounding, total=other, charge=terms.rounding.charge and other)
        message = msg("cause.rounding", used=msg(f"label.{mode}"), clause=clause(terms, "total"))
        yield scene.with_terms(rounding=yen), message
        rules = scene.pricing.side.rules
        if any(getattr(rule, "rounding", None) for rule in rules):
            throughout = tuple(
                varied(r, rounding=other) if getattr(r, "rounding", None) else r for r in rules
            )
            for pricing in (scene.pricing, scene.with_terms(rounding=yen)):
                yield pricing._replace(side=pricing.side._replace(rules=throughout)), message
        if not terms.tax.included:
            yield scene.with_terms(tax=varied(terms.tax, rounding=other)), message


# In the order in which they are listed when nothing else tells them apart.
CAUSES: dict[str, Callable[[Scene], Trials]] = {
    "rounding": rounding,
    "proration-missing": proration_missing,
    "proration-undue": proration_undue,
    "split-missing": split_missing,
    "split-by-days": split_by_days,
    "fuel-rounding": fuel_rounding,
    "fuel-month": fuel_month,
    "fuel-missing": fuel_missing,
    "fuel-cap": fuel_cap,
    "subsidy-missing": subsidy_missing,
    "subsidy-undue": subsidy_undue,
    "table": table,
    "season": season,
    "plan": plan,
    "edition": edition,
    "proration-days": proration_days,
}
