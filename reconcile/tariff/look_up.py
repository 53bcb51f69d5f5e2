"""What a contract's name and a utility's, as a bill or a list gives them, stand for."""

from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.tariff.catalogue import Catalogue, TariffRef

Choices = tuple[TariffRef, ...]
_MOST_LISTED = 6


class Named(NamedTuple):
    # The tariff, or what to supply, or None for a blank.
    tariff: TariffRef | Message | None
    # Those to choose from, if the words leave a choice.
    choices: Choices = ()

    @property
    def is_settled(self) -> bool:
        return isinstance(self.tariff, TariffRef) and not self.choices


def look_up(catalogue: Catalogue, default: TariffRef | None, name: str | None, utility: str | None) -> Named:
    """`default` stands in for a blank name and completes a bare plan, unless it is another utility's."""
    if default and utility and not catalogue.belongs(default.id, utility):
        default = None
    named = catalogue.resolve(name, utility, default) if name else default
    if isinstance(named, TariffRef):
        lacks_plan = named.plan is None and catalogue.editions[named.id][-1].plan_keys
        return Named(named, catalogue.candidates(named.id, None) if lacks_plan else ())
    choices = catalogue.candidates(name, utility)
    if named is None and choices:
        named = msg("missing.no-fit", choices=tuple(map(catalogue.title, choices[:_MOST_LISTED])))
    elif named is None and utility:
        named = msg("missing.utility", utility=utility)
    return Named(named, choices)
