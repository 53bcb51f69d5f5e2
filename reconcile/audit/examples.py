"""Runs the worked examples that a tariff carries."""

from collections.abc import Iterator
from dataclasses import replace

from reconcile.core.exact import Number
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.case import Case, Period
from reconcile.rating.decide import Library, case_of
from reconcile.rating.price import amounts_of
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.prices import Adjustment, Prices, Window
from reconcile.tariff.terms import Edition, Example

# A split period takes the prices of the month before as well.
_MONTHS_OF_A_PERIOD = (0, -1)


def example_faults(
    edition: Edition, example: Example, catalogue: Catalogue, book: Prices
) -> Iterator[Message]:
    library = Library(catalogue, _with_own_prices(edition, example, book), Assumptions())
    period = Period(example.start, example.end, example.kind)
    if period.days < 1:
        yield msg("cell.period-backwards", start=example.start, end=example.end)
        return
    ruling = library.ruling(TariffRef(edition.id, example.plan), period, example.contract_annual)
    if ruling.missing or ruling.pricing is None:
        yield from (missing.message for missing in ruling.missing)
        return
    case = case_of(
        ruling,
        ruling.pricing,
        example.usage,
        example.meters,
        example.contract_max,
        None,
        example.direct_debit,
    )
    if not isinstance(case, Case):
        yield case.message
        return
    amounts = amounts_of(case)
    for key in ("unit_price", "before_discount", "total", "tax"):
        stated: Number | None = getattr(example, key)
        if stated is not None and stated != getattr(amounts, key):
            yield msg("fault.example", field=msg(f"field.{key}"), stated=stated, found=getattr(amounts, key))


def _with_own_prices(edition: Edition, example: Example, book: Prices) -> Prices:
    months = [month_of(example.end).shift(shift) for shift in _MONTHS_OF_A_PERIOD]
    if example.adjustment is not None:
        return replace(
            book,
            windows={},
            adjustments={(edition.id, month): Adjustment(example.adjustment) for month in months},
        )
    if example.prices and edition.fuel:
        firsts = [month.shift(-edition.fuel.window_lag) for month in months]
        prices: dict[str, Number] = {str(fuel): price for fuel, price in example.prices.items()}
        return replace(book, adjustments={}, windows={first: Window(first, prices, "") for first in firsts})
    return book
