"""How a report stores its reviewers' notes, so that the next run can find each note's bill again.

Any line with a note has a hidden key beside it. The key is JSON, and its first item is NOTES_FORMAT.
"""

import json
import zlib
from typing import NamedTuple

NOTES_FORMAT = 1
REPORT_PROPERTY = "reconcile-report"
# Spreadsheets drop a zip comment when they save, so a report that still has this was never edited.
UNEDITED_MARK = b"reconcile: as written"
KEY_HEADER = "reconcile-key"
_BILL_PARTS = 7
_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False)


class NoteKey(NamedTuple):
    # Utility, customer, supply point, tariff, first day, last day and slip kind.
    bill: tuple[str, ...]
    # Among bills that agree in all that and in their total; and how many agree in all that.
    occurrence: int
    siblings: int
    billed: str
    # The amounts and codes found, and the amounts on which the reviewer decided.
    amounts: str
    codes: str
    decided_on: str = ""
    # Of the decision and note that `decided_on` belongs to. Once they are edited, it is void.
    fingerprint: int = 0

    def encode(self) -> str:
        return _ENCODER.encode([NOTES_FORMAT, *self])


def fingerprint(decision: str, text: str) -> int:
    # Without white space, which spreadsheets change when they save.
    return zlib.crc32("".join(f"{decision}|{text}".split()).encode(errors="replace"))


class Note(NamedTuple):
    """A line of an earlier report, with or without a reviewer's words. `key` is None if it was lost."""

    key: NoteKey | None
    decision: str
    text: str
    # For people, should the bill not be found again.
    customer: str = ""
    was_finding: bool = True

    @property
    def is_written(self) -> bool:
        return bool(self.decision or self.text)

    @property
    def decided_on(self) -> str:
        if self.key is None:
            return ""
        unchanged = self.key.fingerprint == fingerprint(self.decision, self.text)
        return self.key.decided_on if unchanged and self.key.decided_on else self.key.amounts

    def stored_under(self, key: NoteKey) -> NoteKey:
        return key._replace(decided_on=self.decided_on, fingerprint=fingerprint(self.decision, self.text))


class LaterFormat(Exception):
    pass


def decode_key(text: str) -> NoteKey | None:
    """None if the cell has been tampered with."""
    try:
        version, bill, *rest = json.loads(text)
        if version > NOTES_FORMAT:
            raise LaterFormat(version)
        key = NoteKey(tuple(bill), *rest)
    except (ValueError, TypeError):
        return None
    return key if len(key.bill) == _BILL_PARTS else None
