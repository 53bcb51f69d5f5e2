"""A notice over a tariff whose prices are before tax: whether it has the tax in it, and taking that out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.messages import Message, msg
from reconcile.tariff.notices import BothWays, Notice
from reconcile.tariff.terms import Edition, Rate, Tax

_SEN = 2
_TO_SEN = Rounding("half-up", _SEN)


def on_tariffs_basis(
    notice: Notice, edition: Edition, percentages: Collection[str]
) -> tuple[Notice, list[Message]]:
    """And what was decided. `percentages` are those of the notice's figures that are not yen."""
    if edition.tax.included or not edition.rates or notice.before_tax:
        return notice, []
    factor = Tax(percent=notice.tax_percent).factor
    own = [_own_table(rate, edition, notice) for rate in notice.rates]

    def distance(times: Fraction | int) -> Fraction | int:
        pairs = zip(notice.rates, own, strict=True)
        return sum(abs(Fraction(rate.basic) - Fraction(table.basic) * times) for rate, table in pairs)

    if notice.before_tax is None and distance(1) < distance(factor):
        key, notice = "notices.taken-before-tax", replace(notice, before_tax=True)
    elif untaxed := _without_tax(notice, own, factor, percentages):
        key, notice = "notices.tax-taken-out", untaxed
    else:
        key, notice = "notices.taken-with-tax", replace(notice, before_tax=False)
    return notice, [msg(key, file=notice.file, tariff=edition.title)]


def with_both_bases(
    notice: Notice, untaxed: Sequence[Rate], edition: Edition, percentages: Collection[str]
) -> Notice:
    """Return a notice that prints each row before tax too, on the basis that the utility computes from.

    Where no tariff says which that is, each row keeps the other, and a bill may follow either.
    """
    factor = Tax(percent=notice.tax_percent).factor
    figures = {
        name: column
        if name in percentages
        else tuple(yen and _TO_SEN.apply(Fraction(yen) / factor) for yen in column)
        for name, column in notice.figures.items()
    }
    before_tax = replace(notice, before_tax=True, rates=tuple(untaxed), figures=figures)
    if edition.rates and not edition.tax.included:
        return before_tax
    if edition.rates and notice.has_tables_of(edition) and "total" not in edition.assumed:
        return notice
    first, second = (
        (before_tax, notice) if _is_worked_before_tax(notice.rates, untaxed, factor) else (notice, before_tax)
    )
    pairs = zip(first.rates, second.rates, strict=True)
    return replace(
        first, rates=tuple(BothWays.model_construct(**dict(rate), other=other) for rate, other in pairs)
    )


def _is_worked_before_tax(taxed: Sequence[Rate], untaxed: Sequence[Rate], factor: Fraction) -> bool:
    """Tell whether the prices with tax follow from those before it, and not the other way round."""
    pairs = [(rate.unit, other.unit) for rate, other in zip(taxed, untaxed, strict=True)]
    if all(Fraction(before) * factor == price for price, before in pairs):
        return any(price != _TO_SEN.apply(price) for price, _ in pairs)
    roundings = [Rounding(mode, _SEN) for mode in ("down", "half-up")]
    added = any(
        all(r.apply(Fraction(before) * factor) == price for price, before in pairs) for r in roundings
    )
    taken = any(
        all(r.apply(Fraction(price) / factor) == before for price, before in pairs) for r in roundings
    )
    return added and not taken


def _own_table(rate: Rate, edition: Edition, notice: Notice) -> Rate:
    tables = edition.tables(rate.plan, edition.season_in(notice.month)) or edition.rates
    return min(tables, key=lambda table: (table.up_to != rate.up_to, magnitude(table.basic - rate.basic)))


def _without_tax(
    notice: Notice, own: Sequence[Rate], factor: Fraction, percentages: Collection[str]
) -> Notice | None:
    """Only if one set of prices in whole sen, with the tariff's basic charges, would be printed so."""
    found = []
    for mode in ("down", "half-up"):
        try:
            found.append(_converted(notice, own, _remover(factor, mode), percentages))
        except LookupError:
            continue
    # The month's adjustment is the same in every table.
    even = [n for n in found if len({r.unit - t.unit for r, t in zip(n.rates, own, strict=True)}) == 1]
    first, *others = even or found or [notice]
    is_sure = all(_prices(other) == _prices(first) for other in others)
    return first if found and is_sure else None


def _prices(notice: Notice) -> object:
    return [(rate.unit, rate.flow_basic) for rate in notice.rates], notice.figures


def _remover(factor: Fraction, mode: str) -> Callable[[Amount], Amount]:
    def remove(printed: Amount) -> Amount:
        places = max(_SEN, -int(Decimal(printed).normalize().as_tuple().exponent))
        for towards in ("down", "up"):
            price = Rounding(towards, _SEN).apply(Fraction(printed) / factor)
            if Rounding(mode, places).apply(Fraction(price) * factor) == printed:
                return price
        raise LookupError

    return remove


def _converted(
    notice: Notice, own: Sequence[Rate], remove: Callable[[Amount], Amount], percentages: Collection[str]
) -> Notice:
    rates = []
    for rate, table in zip(notice.rates, own, strict=True):
        if remove(rate.basic) != table.basic:
            raise LookupError
        flow = rate.flow_basic and remove(rate.flow_basic)
        rates.append(
            rate.model_copy(update={"basic": table.basic, "unit": remove(rate.unit), "flow_basic": flow})
        )
    figures = {
        name: column if name in percentages else tuple(figure and remove(figure) for figure in column)
        for name, column in notice.figures.items()
    }
    return replace(notice, before_tax=True, rates=tuple(rates), figures=figures)
