"""The log of corrections to documents. Each is a file, so that two people never write to the same one."""

import json
import secrets
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, later_format, msg
from reconcile.folder.drafts import current_user, drafting, move, write_through, writing
from reconcile.folder.filings import DECISIONS
from reconcile.intake.documents.corrections import Act, Change, Correction
from reconcile.intake.formats.files import read_bytes

CORRECTION_FORMAT = 1
# Of the document's hash, in a file's name. Windows' paths are short.
_NAMED_DIGITS = 16


class CorrectionLog(NamedTuple):
    """Nothing in it is changed or deleted: taking a correction back is another entry."""

    working_folder: Path

    @property
    def path(self) -> Path:
        return self.working_folder / DECISIONS / "corrections"

    def files_of(self, sha256: str) -> list[Path]:
        return sorted(self.path.glob(f"{sha256[:_NAMED_DIGITS]}-*.json"))

    def of(self, sha256: str) -> list[Correction]:
        """Return all that was said of the document with this hash, earliest first."""
        # A copy that a synchronised folder made of an entry is the same entry.
        found = {each.id: each for document, each in map(_read, self.files_of(sha256)) if document == sha256}
        return sorted(found.values(), key=lambda each: (each.at, each.id))

    def add(
        self,
        sha256: str,
        name: str,
        act: Act,
        place: tuple[int, int],
        changes: tuple[Change, ...] = (),
        takes_back: str = "",
        customer: str = "",
    ) -> Correction:
        # It must come after what its author saw, even if another PC's clock is ahead.
        at = max([datetime.now().astimezone(), *(e.at + timedelta(microseconds=1) for e in self.of(sha256))])
        entry = Correction(
            secrets.token_hex(6), at, current_user(), act, *place, changes, takes_back, customer
        )
        record = {"format": CORRECTION_FORMAT, "document": sha256, "file": name, **entry.record()}
        text = json.dumps(record, ensure_ascii=False, indent=1) + "\n"
        with writing(self.path):
            self.path.parent.mkdir(exist_ok=True)
            with drafting(self.path) as draft:
                write_through(draft, text.encode(errors="backslashreplace"))
                move(draft, self.path / f"{sha256[:_NAMED_DIGITS]}-{entry.id}.json")
        return entry


def _read(file: Path) -> tuple[str, Correction]:
    try:
        record = json.loads(read_bytes(file))
        if record["format"] > CORRECTION_FORMAT:
            raise later_format(str(file), record["format"], CORRECTION_FORMAT)
        return record["document"], Correction.of(record)
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ReconcileError(msg("source.log-damaged", file=str(file))) from None
