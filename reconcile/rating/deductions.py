"""Takes a subsidy off the unit prices of a notice that says that they lack it."""

from copy import copy
from dataclasses import replace
from fractions import Fraction

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.notices import BothWays, Disputed, Notice
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Edition, Rate, Tax


def less_subsidy(notice: Notice, yen: Amount, edition: Edition) -> Notice:
    """Return it at the prices that are billed. `yen` includes tax."""
    factor = Tax(percent=notice.tax_percent).factor
    untaxed = edition.subsidy.before_tax_rounding.apply(Fraction(yen) / factor)

    def net(rate: Rate, before_tax: bool) -> Rate:
        other = {"other": net(rate.other, not before_tax)} if isinstance(rate, BothWays) else {}
        return rate.model_copy(update={"unit": rate.unit - (untaxed if before_tax else yen), **other})

    rates = tuple(net(rate, bool(notice.before_tax)) for rate in notice.rates)
    adjustment = notice.adjustment
    if adjustment and not adjustment.holds_subsidy:
        off = untaxed if notice.before_tax else yen
        adjustment = adjustment._replace(yen=adjustment.yen - off, holds_subsidy=True)
    return replace(notice, rates=rates, taken_off=yen, lacks_subsidy=False, adjustment=adjustment)


def in_doubt(notice: Notice, question: Message) -> Notice:
    """Return it with rows that prove no bill until the question is answered."""
    rates = tuple(
        rate if isinstance(rate, Disputed) else Disputed.model_construct(**dict(rate), dispute=question)
        for rate in notice.rates
    )
    return replace(notice, rates=rates, adjustment=None, lacks_subsidy=False, unclear_subsidy=None)


def with_subsidies_settled(catalogue: Catalogue, prices: Prices) -> Catalogue:
    """Return it with the government's subsidy off each notice that leaves the figure to us."""
    notices = (n for months in catalogue.notices.values() for own in months.values() for n in own)
    if not any(notice.lacks_subsidy or notice.unclear_subsidy for notice in notices):
        return catalogue
    settled = copy(catalogue)
    settled.notices = {
        tariff_id: {m: [_settled(n, catalogue, prices) for n in own] for m, own in months.items()}
        for tariff_id, months in catalogue.notices.items()
    }
    return settled


def _settled(notice: Notice, catalogue: Catalogue, prices: Prices) -> Notice:
    yen = prices.subsidy_in(notice.month)
    if notice.unclear_subsidy and yen != 0:
        return in_doubt(notice, notice.unclear_subsidy)
    if not notice.lacks_subsidy:
        return notice
    if yen is None:
        return in_doubt(notice, msg("missing.subsidy", month=notice.month))
    edition = catalogue.begun_by(notice.tariff_id, notice.month.last_day)
    return less_subsidy(notice, yen, edition or catalogue.editions[notice.tariff_id][0])
