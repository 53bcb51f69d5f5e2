"""How a report stores its reviewers' notes, so that the next run can find each note's bill again.

Every line that takes a note has a hidden key beside it. The key is JSON, and its first item is NOTES_FORMAT.
"""

import json
import re
import zlib
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from json.encoder import encode_basestring
from typing import Any, NamedTuple

NOTES_FORMAT = 1
REPORT_PROPERTY = "reconcile-report"
# Of a workbook that we filled in for the user to confirm.
DRAFT_PROPERTY = "reconcile-draft"
KEY_HEADER = "reconcile-key"


class Identity(NamedTuple):
    """What makes a bill the same bill in another export. Days are in ISO form, or empty."""

    utility: str
    customer: str = ""
    supply: str = ""
    tariff: str = ""
    start: str = ""
    end: str = ""
    slip: str = ""


class NoteKey(NamedTuple):
    bill: Identity
    # Among bills that agree in all that and in their total; and how many agree in all that.
    occurrence: int
    siblings: int
    billed: str
    # The amounts and codes found, and the amounts on which the reviewer decided.
    amounts: str
    codes: str
    decided_on: str = ""
    # Of the decision and note that were written with this key. Once they are edited, `decided_*` are void.
    fingerprint: int = 0
    decided_codes: str = ""
    decided_at: str = ""
    # For a line with no period of its own, so that one month's decision never answers for another's.
    month: str = ""
    # The line's words and source row as the sheet shows them, which tell when it has left its key behind.
    shown: int = 0
    row: int = 0

    @property
    def line_month(self) -> str:
        """Return the month that the line is of, as YYYY-MM."""
        return self.month or self.bill.end[:7]

    def encode(self) -> str:
        return encoded([self], [self.shown], [self.row])[0]


def encoded(keys: Sequence[NoteKey], shown: Sequence[int], rows: Sequence[int]) -> list[str]:
    """Each key as JSON, with the `shown` and `row` that are given for it. By columns, for speed."""
    bills, *rest = zip(*keys, strict=True)
    columns = [*map(_as_json, (*zip(*bills, strict=True), *rest[:-2], shown, rows))]
    ends = [*[","] * (len(Identity._fields) - 1), "],", *[","] * (len(NoteKey._fields) - 2), "]"]
    # What is the same in every key is joined once.
    parts, same = list[Iterable[str]](), f"[{NOTES_FORMAT},["
    for column, end in zip(columns, ends, strict=True):
        if isinstance(column, str):
            same += column + end
        else:
            parts += [same] * len(keys), column
            same = end
    return list(map("".join, zip(*parts, [same] * len(keys), strict=True)))


def _as_json(column: Sequence[Any]) -> Iterable[str] | str:
    """All of it is text, or all whole numbers. Most columns hold one value, which is then returned alone."""
    write = encode_basestring if isinstance(column[0], str) else str
    if column[0] == column[-1] and column.count(column[0]) == len(column):
        return write(column[0])
    return map(write, column)


def _squeezed(text: str) -> bytes:
    # Without white space, which spreadsheets change when they save.
    return "".join(text.split()).encode(errors="replace")


def fingerprint(*texts: str) -> int:
    return zlib.crc32(_squeezed("|".join(texts)))


def fingerprints(*columns: Sequence[object]) -> list[int]:
    """The `fingerprint` of each row of cells."""
    return list(map(zlib.crc32, map(b"|".join, zip(*map(_all_squeezed, columns), strict=True))))


def _all_squeezed(cells: Sequence[object]) -> Iterable[bytes]:
    if set(map(type, cells)) == {int} and all(cells):
        return map(b"%d".__mod__, cells)
    return map({cell: _squeezed(str(cell or "")) for cell in set(cells)}.__getitem__, cells)


class LaterFormat(Exception):
    pass


_AMOUNTS = re.compile(r"(?:-?[0-9]+(?:\.[0-9]+)?)?(?:/(?:-?[0-9]+(?:\.[0-9]+)?)?){3,}")
_TYPES = tuple(NoteKey.__annotations__.values())


def checked_key(key: NoteKey) -> NoteKey:
    """Raises ValueError unless each item is of its kind."""
    if tuple(map(type, key)) != _TYPES or not all(isinstance(part, str) for part in key.bill):
        raise ValueError(key)
    if not _AMOUNTS.fullmatch(key.amounts):
        raise ValueError(key)
    for day in filter(None, (key.bill.start, key.bill.end)):
        date.fromisoformat(day)
    if key.decided_at and not (
        2000 < (at := datetime.fromisoformat(key.decided_at)).year < 9000 and at.tzinfo
    ):
        raise ValueError(key)
    return key


def decode_key(text: str) -> NoteKey | None:
    """None if the cell has been tampered with."""
    try:
        version, bill, *rest = json.loads(text)
        if version > NOTES_FORMAT:
            raise LaterFormat(version)
        return checked_key(NoteKey(Identity._make(bill), *rest))
    except (ValueError, TypeError, RecursionError):
        return None
