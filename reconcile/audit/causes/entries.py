"""Finds where a figure of a calculation was entered, in the user's tariff file or notice."""

from collections.abc import Hashable, Iterator, Mapping

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.rating.case import Case
from reconcile.rating.steps import Named, StepNode
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import NOT_IN_FILES, Edition, Rate

_Key = tuple[str | int, ...]


def _figures(data: object, key: _Key) -> Iterator[tuple[_Key, object]]:
    if isinstance(data, Mapping):
        for name, value in data.items():
            yield from _figures(value, (*key, name))
    elif isinstance(data, list | tuple):
        for at, value in enumerate(data):
            yield from _figures(value, (*key, at))
    elif not isinstance(data, bool):
        yield key, data


def _entered(edition: Edition, detail: Hashable) -> Iterator[tuple[_Key, object]]:
    """Yield the keys and values among which a step with this detail has its figure."""
    if isinstance(detail, Rate):
        if detail in edition.rates:
            yield from _figures(dict(detail), ("rates", edition.rates.index(detail)))
        return
    for rule in edition.rules:
        if rule.name == (detail.name if isinstance(detail, Named) else ""):
            at = [other for other in edition.rules if other.key == rule.key].index(rule)
            key = (rule.key,) if rule.written_as in ("section", "flag") else (rule.key, at)
            yield from _figures(rule.model_dump(exclude_unset=True), key)
    if not isinstance(detail, Named):
        apart = {*NOT_IN_FILES, "rates", "examples", "format"}
        yield from _figures(edition.model_dump(exclude=apart, exclude_unset=True), ())


def entered_for_month(case: Case, step: StepNode) -> Message | None:
    """Return the source of a change, an adjustment or an import price, if the step is one of the user's."""
    if isinstance(window := step.owner, Window):
        return msg("changed.in-prices", source=window.source) if window.supplied else None
    for side in case.pricing.sides:
        prices = side.prices if isinstance(side.prices, Adjustment) else None
        if prices and prices == step.detail and not prices.shipped:
            return msg("changed.in-adjustments", source=prices.source)
        carried = prices.carried if prices else side.edition.carried
        for change in carried.changes if carried else ():
            if change.month == step.detail:
                return msg("changed.in-adjustments", source=change.source)
    return None


def entered_at(edition: Edition, step: str, detail: Hashable, figure: Amount) -> Message | None:
    """Return the file with the cell or key. Of keys with that figure, take the one named like the step."""
    if not (edition.file and edition.locate):
        return None
    words = {*step.split("_"), detail}
    keys = [key for key, value in _entered(edition, detail) if value == figure]
    # A notice has only its tables: the other figures are the edition's beneath it.
    if edition.under_notice and not isinstance(detail, Rate):
        under = edition.under_notice
        return entered_at(under, step, detail, figure) or msg("label.plain", value=edition.file)
    if not keys:
        return msg("label.plain", value=edition.file)
    key = max(keys, key=lambda key: len(words.intersection("_".join(map(str, key)).split("_"))))
    place = edition.locate(key)
    if edition.under_notice:
        return msg("label.plain", value=place)
    return msg("changed.entered-at", file=edition.file, place=place)
