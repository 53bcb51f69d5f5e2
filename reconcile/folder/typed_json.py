"""Bills and their parts as JSON that comes back with its types. Only the types named here are ever made."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import fields
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from reconcile.audit.history import Filed
from reconcile.audit.quiet.outline import Seam
from reconcile.core.messages import Message
from reconcile.core.months import Month
from reconcile.core.usage import Options, Particulars, Period, PeriodKind
from reconcile.intake.bills.bill import Flaws, Printing
from reconcile.intake.bills.columns import EXPORT, Slip
from reconcile.intake.formats.cells import Damage
from reconcile.intake.tables.dates import MonthDay
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.values import DamagedId
from reconcile.tariff.catalogue import TariffRef

# These stand for themselves. Anything else is a list: the name of its type, and then its parts.
NATIVE = frozenset({type(None), bool, int, float, str})
_TEXTS = (Decimal, DamagedId, PeriodKind, Slip)
_TIMES = (date, datetime, time)
_COLLECTIONS = (tuple, list, set, frozenset)
_MAPPINGS = (dict, Counter)
_RECORDS = (
    *(Damage, Filed, Flaws, LeftOut, Message, Month, MonthDay),
    *(Options, Particulars, Period, Seam, TariffRef),
)
# Known by their identity, so each is written once and referred to by its number.
_SHARED = (Layout, Printing)
_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (*_TEXTS, *_TIMES, *_COLLECTIONS, *_MAPPINGS, *_RECORDS, *_SHARED, timedelta)
}


class UnknownTypeError(TypeError):
    pass


class Encoder:
    def __init__(self) -> None:
        # For the `Decoder`.
        self.shared: list[object] = []
        self._numbers: dict[object, int] = {}

    def __call__(self, value: Any) -> object:
        kind = type(value)
        if kind in NATIVE:
            return value
        if value is EXPORT:
            return ["schema"]
        if kind in _SHARED:
            if value not in self._numbers:
                self.shared.append([kind.__name__, *(self(getattr(value, f.name)) for f in fields(value))])
                self._numbers[value] = len(self.shared) - 1
            return ["shared", self._numbers[value]]
        return [kind.__name__, *map(self, _parts_of(value))]


def _parts_of(value: Any) -> Iterable[object]:
    kind = type(value)
    if kind in _COLLECTIONS or kind in _RECORDS:
        return list(value)
    if kind in _TEXTS or kind in _TIMES:
        return [str(value)]
    if kind in _MAPPINGS:
        return list(value.items())
    if kind is timedelta:
        return value.days, value.seconds, value.microseconds
    raise UnknownTypeError(kind)


class Decoder:
    def __init__(self, shared: Iterable[object]) -> None:
        self._shared = list(map(self, shared))

    def __call__(self, encoded: Any) -> Any:
        if type(encoded) is not list:
            return encoded
        name, *parts = encoded
        if name == "schema":
            return EXPORT
        if name == "shared":
            return self._shared[parts[0]]
        kind, parts = _TYPES[name], list(map(self, parts))
        if kind in _COLLECTIONS:
            return kind(parts)
        if kind in _MAPPINGS:
            return kind(dict(parts))
        make: Callable[..., object] = kind.fromisoformat if kind in _TIMES else kind
        return make(*parts)
