"""Plain data as bytes. The bytes may come from a shared folder, so loading them can make nothing but data."""

import marshal
import pickle
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from enum import Enum
from functools import lru_cache
from io import BytesIO
from typing import Any

_STANDARD_TYPES = {
    "decimal": {"Decimal"},
    "datetime": {"date", "datetime", "time", "timedelta"},
    "fractions": {"Fraction"},
    "collections": {"Counter"},
}
_PLAIN_TYPES = frozenset({type(None), bool, int, float, str})
_PICKLE_PROTOCOL, _MARSHAL_VERSION = 5, 4


class _DataUnpickler(pickle.Unpickler):
    def __init__(self, data: bytes, constants: Mapping[str, object]) -> None:
        super().__init__(BytesIO(data))
        self._constants = constants

    def persistent_load(self, name: str) -> object:
        return self._constants[name]

    def find_class(self, module: str, name: str) -> Any:
        found = getattr(sys.modules.get(module), name, None)
        is_ours = isinstance(found, type) and found.__module__.startswith("reconcile.")
        if is_ours and (is_dataclass(found) or issubclass(found, (tuple, str, Enum))):  # type: ignore[arg-type]
            return found
        if found and name in _STANDARD_TYPES.get(module, ()):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


class _DataPickler(pickle.Pickler):
    def __init__(self, out: BytesIO, constants: Mapping[str, object]) -> None:
        super().__init__(out, _PICKLE_PROTOCOL)
        self._names = {id(constant): name for name, constant in constants.items()}

    def persistent_id(self, value: object) -> str | None:
        return self._names.get(id(value))

    def reducer_override(self, value: object) -> Any:
        # Some versions of Python would fetch the member with `getattr`, which is not data.
        return (type(value), (value.value,)) if isinstance(value, Enum) else NotImplemented


def pack(value: object, constants: Mapping[str, object] = {}) -> bytes:
    """Return the value as bytes, in which the `constants` stand by their names."""
    _DataPickler(out := BytesIO(), constants).dump(value)
    return out.getvalue()


def unpack(data: bytes, constants: Mapping[str, object] = {}) -> Any:
    """Return what was packed. Raise UnpicklingError for anything but our own records and standard values."""
    return _DataUnpickler(data, constants).load()


_unpack_value = lru_cache(maxsize=50_000)(unpack)


def pack_rows(rows: Sequence[tuple[Any, ...]]) -> list[bytes]:
    """Return each row as bytes. Most hold only text and whole numbers, which marshal is quickest with."""
    try:
        return [marshal.dumps(row, _MARSHAL_VERSION) for row in rows]
    except ValueError:
        packed: dict[int, bytes] = {}
        return [marshal.dumps(_with_packed_values(row, packed), _MARSHAL_VERSION) for row in rows]


def _with_packed_values(row: tuple[Any, ...], packed: dict[int, bytes]) -> tuple[Any, ...] | list[Any]:
    """Return the row, or else a list of its values followed by the places of those that were packed."""
    places = [at for at, value in enumerate(row) if type(value) not in _PLAIN_TYPES and not _is_plain(value)]
    if not places:
        return row
    values = list(row)
    for at in places:
        if (key := id(row[at])) not in packed:
            packed[key] = pack(row[at])
        values[at] = packed[key]
    return [*values, places]


def _is_plain(value: object) -> bool:
    return type(value) is tuple and _PLAIN_TYPES.issuperset(map(type, value))


def unpack_rows(data: Iterable[bytes]) -> list[tuple[Any, ...]]:
    return [row if type(row) is tuple else _with_values(row) for row in map(marshal.loads, data)]


def _with_values(row: list[Any]) -> tuple[Any, ...]:
    for at in row.pop():
        row[at] = _unpack_value(row[at])
    return tuple(row)
