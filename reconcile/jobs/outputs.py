"""Writing files: whole or not at all, never over an input, and never over what a person wrote."""

import codecs
import filecmp
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.core.messages import LANGUAGES, Message, ReconcileError, locale_language, msg, say
from reconcile.folder.drafts import clear_stale_drafts, discard, draft_in, move, remove, writing
from reconcile.folder.filings import is_filed
from reconcile.intake.earlier_report import read_notes
from reconcile.intake.saved_report import is_unedited_report

_LONGEST_HEADER = 4096
# Where files go that were replaced or withdrawn.
EARLIER = ".earlier"


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def require_writable(path: Path, others: Iterable[Path] = (), suffix: str = "") -> None:
    """Whatever can be known before the work starts. `others` are the inputs and the other outputs."""
    with writing(path):
        if any(_same_file(path, other) for other in others):
            raise ReconcileError(msg("file.is-input", file=str(path)))
        if not path.parent.is_dir():
            raise ReconcileError(msg("file.no-folder", file=str(path), folder=str(path.parent)))
        if path.exists() and not path.is_file():
            raise ReconcileError(msg("file.output-not-file", file=str(path)))
        if suffix and path.suffix.lower() != suffix:
            raise ReconcileError(msg("file.suffix", file=str(path), suffix=suffix))
        if is_filed(path):
            raise ReconcileError(msg("closing.output-in-filing", file=str(path)))
        clear_stale_drafts(path.parent)
        trial = draft_in(path.parent)
        trial.touch()
        remove(trial)


def free_name(path: Path, tag: str = "") -> Path:
    names = (path.with_stem(f"{path.stem}{tag}_{n}" if n > 1 else f"{path.stem}{tag}") for n in count(1))
    return next(name for name in names if not name.exists())


def stamp_of(path: Path) -> tuple[int, ...]:
    """It changes whenever the file is saved. Empty if there is none."""
    try:
        state = path.stat()
    except OSError:
        return ()
    return state.st_size, state.st_mtime_ns


class Replacing(NamedTuple):
    """What a check knows of the report in its place: its stamp when it was read, and if its notes go on."""

    stamp: tuple[int, ...]
    carried: bool


def header_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(_LONGEST_HEADER).rstrip()


def _is_expendable(path: Path, draft: Path, replacing: Replacing | None) -> bool:
    """Only our own output of the same kind, as we wrote it, and with no notes that would end with it."""
    if is_unedited_report(path) and is_unedited_report(draft):
        if replacing:
            return replacing.carried
        with suppress(ReconcileError):
            return not read_notes(path).lines.is_written_on
        return True
    with suppress(OSError):
        old, new = header_of(path), header_of(draft)
        # An earlier release's results lack the last columns.
        is_ours = (
            old.startswith(codecs.BOM_UTF8) and old.count(b",") > 3 and (new + b",").startswith(old + b",")
        )
        return is_ours or not path.stat().st_size or filecmp.cmp(path, draft, shallow=False)
    return False


def _kept_copies(path: Path) -> list[Path]:
    tags = "|".join(say("template.earlier-name", lang, time=r"\d{8}-\d{6}") for lang in LANGUAGES)
    name = re.compile(rf"{re.escape(path.stem)}(?:{tags})(?:_\d+)?{re.escape(path.suffix)}")
    return [other for other in path.parent.iterdir() if name.fullmatch(other.name)]


class Outputs:
    """Files are drafted under other names, and take their own only when all are complete.

    A file that is there already stays, under a dated name, unless it is only an earlier run's.
    """

    def __init__(self, lang: str | None = None) -> None:
        self.written: dict[Path, Path] = {}
        self.notices: list[Message] = []
        self._lang = lang
        self._drafts: list[tuple[Path, Path, Replacing | None]] = []
        self._deleted: list[Path] = []
        self._withdrawn: dict[Path, bool] = {}

    def draft(
        self, path: Path, write: Callable[[BinaryIO], None], replacing: Replacing | None = None
    ) -> None:
        if all(path.parent != other.parent for _, other, _ in self._drafts):
            clear_stale_drafts(path.parent)
        draft = draft_in(path.parent)
        self._drafts.append((draft, path, replacing))
        with writing(path), draft.open("wb") as out:
            write(out)
            out.flush()
            os.fsync(out.fileno())

    def withdraw(self, path: Path, is_expendable: bool) -> None:
        """Have an earlier run's file go, unless a draft replaces it. It is kept, dated, unless expendable."""
        self._withdrawn[path] = is_expendable

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            for draft, path, replacing in self._drafts if failure is None else ():
                with writing(path):
                    self.written[path] = self._publish(draft, path, replacing)
            for path, is_expendable in self._withdrawn.items() if failure is None else ():
                if not any(_same_file(path, other) for other in (*self.written, *self.written.values())):
                    self._take_away(path, is_expendable)
            if deleted := self._deleted:
                names = str(deleted[0]), *(path.name for path in deleted[1:])
                self.notices.append(msg("notice.withdrawn", file=names))
        finally:
            for draft, _path, _replacing in self._drafts:
                discard(draft)

    def _publish(self, draft: Path, path: Path, replacing: Replacing | None) -> Path:
        keep = path.exists() and not (self._withdrawn.get(path) or _is_expendable(path, draft, replacing))
        if replacing and stamp_of(path) not in (replacing.stamp, ()):
            return self._beside(draft, path, "notice.saved-meanwhile")
        try:
            if keep:
                self._keep(path)
            move(draft, path)
        except PermissionError:
            # Windows does not let go of a file that Excel has open.
            return self._beside(draft, path, "notice.locked")
        return path

    def _keep(self, path: Path) -> None:
        """Leave it in sight under a dated name, and put away the copies that were left before."""
        time = f"{datetime.now():%Y%m%d-%H%M%S}"
        kept = free_name(path, say("template.earlier-name", self._lang or locale_language(), time=time))
        older = _kept_copies(path)
        move(path, kept)
        self.notices.append(msg("notice.kept-as", file=str(path), kept=str(kept)))
        for copy in older:
            with suppress(OSError):  # One that Excel has open stays where it is.
                (path.parent / EARLIER).mkdir(exist_ok=True)
                move(copy, free_name(path.parent / EARLIER / copy.name))

    def _take_away(self, path: Path, is_expendable: bool) -> None:
        try:
            if is_expendable:
                remove(path)
                self._deleted.append(path)
            else:
                self._keep(path)
        except OSError:
            self.notices.append(msg("notice.not-withdrawn", file=str(path)))

    def _beside(self, draft: Path, path: Path, why: str) -> Path:
        other = free_name(path)
        move(draft, other)
        self.notices.append(msg(why, file=str(path), other=str(other)))
        return other


def write_new(path: Path, write: Callable[[BinaryIO], None], suffix: str = "") -> Path:
    """For a file that the user will fill in, and so must not be replaced."""
    require_writable(path, suffix=suffix)
    if path.exists():
        raise ReconcileError(msg("file.exists", file=str(path)))
    with Outputs() as outputs:
        outputs.draft(path, write)
    return path
