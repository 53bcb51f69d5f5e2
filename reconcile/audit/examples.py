"""Runs the worked examples that a tariff carries."""

from collections.abc import Iterator
from dataclasses import replace

from reconcile.core.exact import Number
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.core.text import name_key
from reconcile.core.usage import Particulars, Period, Usage, options_of
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.inputs import quantity_key
from reconcile.rating.library import Library
from reconcile.rating.payment import deadline
from reconcile.rating.price import amounts_of
from reconcile.rating.rate import rate
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.prices import Adjustment, NationalSubsidy, Prices, Window
from reconcile.tariff.terms import Edition, Example

# A split period takes the prices of the month before as well.
_MONTHS_OF_A_PERIOD = (0, -1)


def example_faults(
    edition: Edition,
    example: Example,
    catalogue: Catalogue,
    prices: Prices,
    assumptions: Assumptions | None = None,
) -> Iterator[Message]:
    library = Library(catalogue, _with_own_prices(edition, example, prices), assumptions or Assumptions())
    period = Period(example.start, example.end, example.kind)
    if period.days < 1:
        yield msg("cell.period-backwards", start=example.start, end=example.end)
        return
    quantities = tuple((quantity_key(name), amount) for name, amount in example.quantities.items())
    particulars = Particulars(
        example.meters,
        example.contract_max,
        example.contract_annual,
        interrupted_days=example.interrupted_days,
        options=options_of(frozenset(map(name_key, example.options)), example.direct_debit),
        quantities=quantities,
    )
    rated = rate(Usage(period, example.usage, particulars), TariffRef(edition.id, example.plan), library)
    # An example may be what attests a month, but it must not rest on estimated prices.
    lacking = [missing for missing in rated.missing if not (missing.estimate and missing.code == "no-tariff")]
    yield from (missing.message for missing in lacking)
    if rated.case and not lacking:
        amounts = amounts_of(rated.case)
        due = deadline(amounts.case.edition.payment, period.arises).day if example.due_date else None
        found = {**amounts.figures, "total": amounts.total, "due_date": due}
        for key in ("unit_price", "before_discount", "total", "tax", "due_date"):
            if (stated := getattr(example, key)) not in (None, found[key]):
                yield msg("fault.example", field=msg(f"field.{key}"), stated=stated, found=found[key])


def _with_own_prices(edition: Edition, example: Example, prices: Prices) -> Prices:
    months = [month_of(example.end).shift(shift) for shift in _MONTHS_OF_A_PERIOD]
    if example.subsidy is not None:
        # A closing may be read in the month after its last day.
        stated = dict.fromkeys((months[0], months[0].shift(1)), NationalSubsidy(example.subsidy, ""))
        prices = replace(prices, subsidies=stated)
    if example.adjustment is not None:
        return replace(
            prices,
            windows={},
            adjustments={(edition.id, month): Adjustment(example.adjustment) for month in months},
        )
    if example.prices and edition.fuel:
        firsts = [month.shift(-edition.fuel.window_lag) for month in months]
        own: dict[str, Number] = {str(fuel): price for fuel, price in example.prices.items()}
        return replace(prices, adjustments={}, windows={first: Window(first, own, "") for first in firsts})
    return prices
