"""Import prices, and the age of the shipped data, in words."""

from collections.abc import Iterable
from datetime import date

from reconcile.core.messages import Message, msg, say, show
from reconcile.tariff.prices import WINDOW_MONTHS, Prices, Window
from reconcile.tariff.terms import Fuel


def listed_prices(window: Window, fuels: Iterable[str], lang: str) -> str:
    """An estimate is never shown without its allowance."""
    parts = []
    for fuel in fuels:
        price = show(window.prices[fuel], lang)
        if fuel in window.allowances:
            price = say("library.with-allowance", lang, price=price, allowance=window.allowances[fuel])
        parts.append(f"{say(f'label.{fuel}', lang)} {price}")
    lowered = f"\n{say('library.lowered', lang, yen=window.lowered_for)}" if window.lowered_for else ""
    return " / ".join(parts) + lowered


def data_age(prices: Prices, today: date) -> Message:
    usual_lag = Fuel.model_fields["window_lag"].default
    return msg(
        "library.data-age",
        day=prices.updated,
        days=max((today - prices.updated).days, 0),
        imports=prices.shipped_to,
        bills=prices.shipped_to.shift(usual_lag - WINDOW_MONTHS + 1),
        subsidy=prices.subsidies_complete_to,
    )
