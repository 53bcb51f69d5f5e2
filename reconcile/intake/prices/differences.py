"""Where a user's figures contradict the shipped ones, which may be a slip of the hand."""

from collections.abc import Iterator

from reconcile.core.messages import Message, msg
from reconcile.tariff.prices import AS_PUBLISHED, Prices

_MOST_LISTED = 6


def differences(own: Prices, shipped: Prices) -> Iterator[Message]:
    far_from_estimates = []
    for first, window in sorted(own.windows.items()):
        known = shipped.windows.get(first)
        for fuel, price in window.prices.items():
            if known is None or fuel not in known.prices:
                continue
            gap = abs(int(AS_PUBLISHED.apply(price)) - int(known.prices[fuel]))
            figures = {"fuel": msg(f"label.{fuel}"), "own": price, "known": known.prices[fuel]}
            about = (("first", first), ("last", window.last), *figures.items())
            if gap and fuel not in known.allowances:
                yield Message("notice.price-differs", about)
            elif gap > known.allowances.get(fuel, 0) and not window.illustrative:
                far_from_estimates.append(Message("library.far-price", about))
    if far_from_estimates:
        listed = tuple(far_from_estimates[:_MOST_LISTED])
        yield msg("library.far-prices", count=len(far_from_estimates), prices=listed)
    for month, subsidy in sorted(own.subsidies.items()):
        if (yen := shipped.subsidy_in(month)) not in (None, subsidy.yen):
            yield msg("notice.subsidy-differs", month=month, own=subsidy.yen, known=yen)
