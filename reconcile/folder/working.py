"""A working folder, and the state of each of its months."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import Month
from reconcile.folder.drafts import claim, current_user, drafting, patiently, writing
from reconcile.folder.filings import (
    DECISIONS,
    FILING_FORMAT,
    REASON,
    Filing,
    read_filing,
    reopening_of,
    write_manifest,
    write_record,
)
from reconcile.folder.log import DecisionLog
from reconcile.folder.settings import SETTINGS_FILE, Settings, find_settings, read_settings

CLOSED = "closed"
_MONTH = re.compile(r"([0-9]{4})-(0[1-9]|1[0-2])")


class MonthState(NamedTuple):
    month: Month
    # Earliest first. All but the last have been reopened.
    filings: tuple[Filing, ...] = ()

    @property
    def filing(self) -> Filing | None:
        """The one in force, if the month is closed."""
        return self.filings[-1] if self.filings and not self.filings[-1].reopening else None

    @property
    def name(self) -> Literal["open", "closed", "reopened"]:
        return "closed" if self.filing else "reopened" if self.filings else "open"

    def require_open(self) -> None:
        if filing := self.filing:
            time = f"{filing.at:%Y-%m-%d %H:%M}"
            raise ReconcileError(msg("closing.already-closed", month=self.month, by=filing.by, time=time))


def _folders_in(path: Path) -> list[Path]:
    try:
        return sorted(child for child in path.iterdir() if child.is_dir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(path), reason=error.strerror)) from None


def _months_named(names: Iterable[str]) -> set[Month]:
    return {Month(int(found[1]), int(found[2])) for found in map(_MONTH.fullmatch, names) if found}


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class WorkingFolder:
    """It holds nothing in memory: each call sees what other people have done meanwhile."""

    path: Path
    # A filing stands in for its working folder when it is run again.
    read_only: bool = False

    def settings(self) -> Settings:
        return read_settings(self.path / SETTINGS_FILE)

    def log(self) -> DecisionLog:
        return DecisionLog(self.path / DECISIONS)

    def month(self, month: Month) -> MonthState:
        folders = _folders_in(self.path / CLOSED / str(month))
        numbered = sorted((int(p.name), p) for p in folders if p.name.isascii() and p.name.isdigit())
        return MonthState(month, tuple(read_filing(path) for _, path in numbered))

    def filed_months(self) -> list[Month]:
        return sorted(_months_named(path.name for path in _folders_in(self.path / CLOSED)))

    def months(self) -> list[MonthState]:
        """Those that were ever closed or have a decision in the log, earliest first."""
        decided = _months_named(entry.key.line_month for entry in self.log().entries)
        states = map(self.month, sorted({*self.filed_months(), *decided}))
        return [state for state in states if state.filings or state.month in decided]

    def closed(self) -> list[Filing]:
        """The filing in force of each closed month, earliest first."""
        return [filing for month in self.filed_months() if (filing := self.month(month).filing)]

    def last_filings(self) -> list[Filing]:
        """The same, and the last filing of each month that is reopened."""
        return [filing for month in self.filed_months() for filing in self.month(month).filings[-1:]]

    def file(self, state: MonthState, fill: Callable[[Path], Mapping[str, Any]], by: str = "") -> Filing:
        """Closes a month that is still as `state` found it, wholly or not at all.

        `fill` writes the files into a draft, and returns what the manifest says of them.
        """
        state.require_open()
        number = int(state.filings[-1].path.name) + 1 if state.filings else 1
        target = self.path / CLOSED / str(state.month) / str(number)
        with writing(target), drafting(self.path / CLOSED) as draft:
            draft.mkdir()
            about = {"month": str(state.month), "number": number, "at": _now(), "by": by or current_user()}
            # A machine whose clock is hours ahead may clear the draft, and `fill` would then make it anew.
            (witness := draft / "unfinished").touch()
            about |= fill(draft)
            patiently(witness.unlink)
            write_manifest(draft, about)
            if not claim(draft, target):
                self.month(state.month).require_open()
                raise ReconcileError(msg("closing.changed-meanwhile", month=state.month))
        return read_filing(target)

    def reopen(self, month: Month, reason: str, by: str = "") -> Filing:
        """Returns the filing that is no longer in force. It stays where it is, unchanged."""
        if not reason.strip():
            raise ReconcileError(msg("closing.reason-needed"))
        if (filing := self.month(month).filing) is None:
            raise ReconcileError(msg("closing.not-closed", month=month))
        with writing(filing.path), drafting(self.path / CLOSED) as draft:
            draft.mkdir()
            record = {"at": _now(), "by": by or current_user(), "reason": reason.strip(), "seal": filing.seal}
            write_record(draft / REASON, {"format": FILING_FORMAT, **record})
            if not claim(draft, reopening_of(filing.path)):
                raise ReconcileError(msg("closing.changed-meanwhile", month=month))
        return read_filing(filing.path)


def find_folder(inputs: Iterable[Path] = ()) -> WorkingFolder | None:
    """The one whose settings the commands would use for these inputs."""
    settings = find_settings(inputs)
    return WorkingFolder(settings.parent) if settings else None


def working_folder(named: str | PathLike[str] | None, inputs: Iterable[Path] = ()) -> WorkingFolder:
    """For a job that cannot do without one."""
    found = WorkingFolder(Path(named)) if named else find_folder(inputs)
    if found is None or not (found.path / SETTINGS_FILE).is_file():
        raise ReconcileError(msg("closing.no-folder"))
    return found
