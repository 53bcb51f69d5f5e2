"""Import prices, and the age of the shipped data, in words."""

from collections.abc import Iterable
from datetime import date

from reconcile.core.exact import signed
from reconcile.core.messages import Message, msg, say, show
from reconcile.tariff.prices import WINDOW_MONTHS, Change, Prices, Window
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


def change_name(change: Change) -> Message:
    """Return a month's change with the figures that it was entered as."""
    name = msg("moved.change", month=change.month, yen=signed(change.yen))
    if change.since:
        since, old = change.since
        new, yen = old + change.yen, signed(change.yen)
        name = msg("moved.adjustments", month=change.month, since=since, new=new, old=old, yen=yen)
    return msg("label.invented", name=name) if change.illustrative else name
