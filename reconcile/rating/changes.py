"""The arithmetic of a month's change: from two adjustments, over base prices, and with or before tax."""

from fractions import Fraction
from typing import NamedTuple

from reconcile.core.exact import TO_SEN, Amount, Rounding, as_amount, simplified
from reconcile.core.findings import AskedChange, Missing
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.notices import Disputed, Unticked
from reconcile.tariff.prices import Adjustment, Change
from reconcile.tariff.terms import Edition, Rate

# Rows of a notice whose prices are not the user's word.
UNSURE = (Unticked, Disputed)
# An adjustment with more decimals than the unit prices loses them as they do.
_AS_UNIT_PRICES = Rounding("floor", 2)


class NetAdjustment(NamedTuple):
    """A month's adjustment, less any subsidy."""

    yen: Amount
    source: str = ""
    illustrative: bool = False
    before_tax: bool | None = None
    # The government's subsidy, where nothing says whether it is still to come off.
    open_subsidy: Amount = 0


def net_of(given: Adjustment, subsidy: Amount, known: Edition) -> NetAdjustment:
    """Take a subsidy, which includes tax, off an adjustment of these prices."""
    if not known.tax.included and given.before_tax is not False:
        subsidy = known.subsidy.before_tax_rounding.apply(Fraction(subsidy) / known.tax.factor)
    return NetAdjustment(
        yen=given.yen - subsidy,
        source=given.source,
        illustrative=given.illustrative,
        before_tax=given.before_tax,
    )


def between(
    before: NetAdjustment, now: NetAdjustment, known: Edition, since: Month, month: Month
) -> Change | Missing:
    """Return the change from one month's adjustment to a later one's."""
    if now.open_subsidy > before.open_subsidy:
        # Taken as it stands, the figure would clear bills that leave the subsidy out.
        message = msg("moved.holds-subsidy", utility=utility_of(known), month=month)
        return Missing("no-prices", message, change=asked(known, since, month))
    old, new = before.yen, now.yen
    way = "before" if before.before_tax else "with"
    on_one_basis = msg(f"moved.needs-{way}-tax", utility=utility_of(known), month=month)
    if {before.before_tax, now.before_tax} == {True, False}:
        return Missing("no-prices", on_one_basis, change=asked(known, since, month))
    if all(rate.unit == TO_SEN.apply(rate.unit) for rate in known.rates):
        old, new = _AS_UNIT_PRICES.apply(old), _AS_UNIT_PRICES.apply(new)
    doubt = msg("moved.holds-subsidy", utility=utility_of(known), month=since)
    ended = before.open_subsidy - now.open_subsidy
    doubts = [(ended, doubt)] if ended else []
    if before.before_tax and now.before_tax is None:
        # Notices give the adjustment with tax even where the tariff works before it.
        untaxed = (Rounding(mode, 2).apply(Fraction(new) / known.tax.factor) for mode in ("down", "up"))
        doubts += [(yen - new, on_one_basis) for yen in untaxed if yen != new]
    return Change(
        month=month,
        yen=new - old,
        source=now.source,
        illustrative=now.illustrative or before.illustrative,
        before_tax=now.before_tax,
        since=(since, old),
        doubts=tuple(doubts),
    )


def with_doubt_of_subsidy(change: Change, known: Edition, subsidy: Amount) -> Change:
    """A notice that prints its prices before the subsidy prints their change before it too."""
    if not (fall := net_of(Adjustment(0), subsidy - known.taken_off, known).yen):
        return change
    since = change.month.shift(-1)
    doubt = msg("moved.change-before-subsidy", utility=utility_of(known), since=since, month=change.month)
    return change._replace(doubts=(*change.doubts, (fall, doubt)))


def asked(known: Edition, since: Month, month: Month) -> AskedChange:
    return AskedChange(utility=utility_of(known), month=month, since=since, before_tax=not known.tax.included)


def utility_of(edition: Edition) -> str:
    return short_company(edition.utility) or edition.utility


def on_tax_basis(change: Change, known: Edition) -> Change | Missing:
    """Return the change with tax or before it, as the unit prices are."""
    factor, is_before_tax = known.tax.factor, not known.tax.included
    other = Fraction(change.yen) / factor if is_before_tax else Fraction(change.yen) * factor
    is_exact = (other * 100).denominator == 1
    way = "before" if is_before_tax else "with"
    wanted = msg(f"moved.needs-{way}-tax", utility=utility_of(known), month=change.month)
    if change.before_tax is None and is_before_tax and change.yen:
        # Notices give the change with tax even where the tariff works before it.
        near = {Rounding(mode, 2).apply(other) - change.yen for mode in ("down", "up")} - {0}
        return change._replace(doubts=(*change.doubts, *((yen, wanted) for yen in sorted(near))))
    if change.before_tax in (None, is_before_tax):
        return change
    if is_exact:
        return change._replace(yen=as_amount(simplified(other)), before_tax=is_before_tax, since=None)
    return Missing("no-prices", wanted)


def adjustment_in(side: Side) -> Amount | None:
    """Return what every unit price has over its base price, if that is one figure."""
    return the_one({rate_steps(side, rate, "").unit.amount - rate.unit for rate in side.tables})


def over_base_prices(known: Edition, tariff: TariffRef, month: Month) -> Amount | None:
    """Return what a notice's unit prices have over the tariff's, if they are the tariff's tables."""
    base = known.under_notice
    if not (base and base.fuel) or base.tax.included != known.tax.included:
        return None
    own: dict[object, Rate] = {(r.up_to, r.basic): r for r in base.tables(tariff.plan, base.season_in(month))}
    rates = [rate for rate in known.tables(tariff.plan, None) if not isinstance(rate, UNSURE)]
    if any((rate.up_to, rate.basic) not in own for rate in rates):
        return None
    return the_one({rate.unit - own[rate.up_to, rate.basic].unit for rate in rates})


def the_one(figures: set[Amount]) -> Amount | None:
    return figures.pop() if len(figures) == 1 else None
