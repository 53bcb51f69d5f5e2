"""Named columns in one file, from which a few rows can be had without making the rest.

It is a zip. `NAME.json` lists a column's distinct values, and `NAME.rows` is an `array`, after its type
code, of each row's place in that list. The zip's comment is a SHA-256 of all that and of a key, which says
what it was made from.
"""

import hashlib
import json
import sys
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from reconcile.folder.typed_json import NATIVE, Decoder, Encoder

COLUMN_FILE_FORMAT = 1
_SHARED = "shared.json"
# Values are listed so many to a line, so that a few can be parsed without the rest.
_LINE, _NEXT_LINE = 32, b",\n"


def _json(values: list[object]) -> bytes:
    return json.dumps(values, ensure_ascii=False, separators=(",", ":")).encode(errors="surrogatepass")


def _keys(column: Sequence[object]) -> Sequence[Hashable]:
    """Equal values may differ: 1184.00 and 1184 do not agree with the same amounts."""
    kinds = set(map(type, column)) - {type(None)}
    if len(kinds) == 1 and kinds <= NATIVE:
        return column
    return [tuple(map(id, value)) if type(value) is tuple else id(value) for value in column]


def _code(distinct: int) -> str:
    """The narrowest kind of `array` that can number so many values."""
    return "B" if distinct <= 2**8 else "H" if distinct <= 2**16 else "I"


def _seal(key: str, members: Mapping[str, bytes]) -> bytes:
    content = hashlib.sha256(f"{key} {sys.byteorder}".encode())
    for name, member in members.items():
        content.update(f" {name} {len(member)} ".encode())
        content.update(member)
    return f"reconcile columns format {COLUMN_FILE_FORMAT} {content.hexdigest()}".encode()


class Columns:
    def __init__(self, members: Mapping[str, bytes]) -> None:
        self._members, self._decode = members, Decoder(json.loads(members[_SHARED]))

    @classmethod
    def of(cls, columns: Iterable[tuple[str, Sequence[object]]]) -> "Columns":
        encode, members = Encoder(), {}
        for name, column in columns:
            keys = _keys(column)
            distinct = dict(zip(keys, column, strict=True))
            values, places = list(map(encode, distinct.values())), dict(zip(distinct, count()))
            lines = (_json(values[at : at + _LINE])[1:-1] for at in range(0, len(values), _LINE))
            members[f"{name}.json"] = b"[%b]" % _NEXT_LINE.join(lines)
            rows = array(_code(len(values)), map(places.__getitem__, keys))
            members[f"{name}.rows"] = rows.typecode.encode() + rows.tobytes()
        return cls(members | {_SHARED: _json(encode.shared)})

    @classmethod
    def read(cls, path: Path, key: str) -> "Columns | None":
        """None unless it is there, is whole, and was written under this key."""
        try:
            with ZipFile(path) as file:
                if any(member.compress_type for member in file.infolist()):
                    return None
                members = {name: file.read(name) for name in file.namelist()}
                return cls(members) if file.comment == _seal(key, members) else None
        except (OSError, BadZipFile, EOFError, RuntimeError, ValueError):
            return None

    def write(self, path: Path, key: str) -> None:
        with ZipFile(path, "x") as file:
            file.comment = _seal(key, self._members)
            for name, member in self._members.items():
                file.writestr(name, member)

    def whole(self, name: str) -> list[Any]:
        values = json.loads(self._members[f"{name}.json"])
        if not NATIVE.issuperset(map(type, values)):
            values = list(map(self._decode, values))
        places = self._places(name)
        return values if len(values) == len(places) else list(map(values.__getitem__, places))

    def some(self, name: str, rows: Iterable[int]) -> list[Any]:
        lines = self._members[f"{name}.json"][1:-1].split(_NEXT_LINE)
        parsed = cache(lambda line: json.loads(b"[%b]" % lines[line]))
        value = cache(lambda place: self._decode(parsed(place // _LINE)[place % _LINE]))
        return list(map(value, map(self._places(name).__getitem__, rows)))

    def _places(self, name: str) -> Sequence[int]:
        rows = self._members[f"{name}.rows"]
        return array(chr(rows[0]), rows[1:])
