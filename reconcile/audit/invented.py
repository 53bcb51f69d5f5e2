"""Names the invented editions and prices that a calculation used."""

from collections.abc import Iterable

from reconcile.core.messages import Message, msg
from reconcile.rating.case import Side


def invented_in(sides: Iterable[Side]) -> list[Message]:
    names: dict[object, None] = {}
    for side in sides:
        if side.edition.illustrative and side.edition.monthly:
            names[side.edition.title] = None
        elif side.edition.illustrative:
            names[msg("label.edition", tariff=side.edition.title, day=side.edition.effective)] = None
        if side.prices and side.prices.illustrative:
            names[msg("label.invented-prices")] = None
    return [msg("notice.invented", names=tuple(names))] if names else []
