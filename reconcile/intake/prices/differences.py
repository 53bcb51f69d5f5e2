"""How a user's figures differ from those at hand: by a slip of the hand, or by newer statistics."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.tariff.prices import AS_PUBLISHED, Prices, Window
from reconcile.tariff.terms import Fuel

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


def what_statistics_changed(
    files: tuple[str, ...], before: Mapping[Month, Window], after: Mapping[Month, Window]
) -> Message:
    """Return which windows these files added or changed, and whose bills those price."""
    changes = [
        (after[first], how) for first in sorted(after) if (how := _how(before.get(first), after[first]))
    ]
    if not changes:
        return msg("statistics.nothing", file=files)
    # Windows that follow each other and changed alike are told as one.
    runs = groupby(enumerate(changes), lambda item: (item[1][0].first.shift(-item[0]), item[1][1]))
    told = [_run([window for _, (window, _) in run], how, before) for (_, how), run in runs]
    if len(told) > _MOST_LISTED:
        told = [msg("summary.more", count=len(told) - _MOST_LISTED), *told[-_MOST_LISTED:]]
    proof = msg("statistics.estimates") if any(window.allowances for window, _ in changes) else ""
    return msg("statistics.changed", file=files, count=len(changes), changes=tuple(told), proof=proof)


def _how(was: Window | None, now: Window) -> str | None:
    if was is None:
        return "added"
    if any(_as_published(was, fuel) != _as_published(now, fuel) for fuel in now.prices):
        return "revised"
    if all(was.allowances.get(fuel) == now.allowances.get(fuel) for fuel in now.prices):
        return None
    return "allowance" if now.allowances else "proved"


def _as_published(window: Window | None, fuel: str) -> int | None:
    return int(AS_PUBLISHED.apply(window.prices[fuel])) if window and fuel in window.prices else None


def _run(windows: list[Window], how: str, before: Mapping[Month, Window]) -> Message:
    first, last, lag = windows[0], windows[-1], Fuel.model_fields["window_lag"].default
    months: Message | Month = first.first.shift(lag)
    prices: Message | str = ""
    if first is last:
        figures = [
            (fuel, _as_published(before.get(first.first), fuel), _as_published(first, fuel))
            for fuel in first.prices
        ]
        each = (
            msg(
                "statistics.price-was" if was else "statistics.price",
                fuel=msg(f"label.{fuel}"),
                was=was,
                now=now,
            )
            for fuel, was, now in figures
            if was != now
        )
        prices = msg("statistics.prices", prices=tuple(each))
    else:
        months = msg("library.months", first=months, last=last.first.shift(lag))
    return msg(
        "statistics.run",
        first=first.first,
        last=last.last,
        months=months,
        how=msg(f"statistics.{how}", prices=prices),
    )
