"""A working folder, and the state of each of its months."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.months import Month
from reconcile.folder.drafts import claim, current_user, drafting, scratch_folder, writing
from reconcile.folder.filing_writer import Served, write_filing, write_record
from reconcile.folder.filings import (
    CLOSED,
    DECISIONS,
    MANIFEST,
    REASON,
    REOPENING_FORMAT,
    Filing,
    FilingId,
    names_in,
    read_filing,
    reopening_of,
)
from reconcile.folder.log import DecisionLog
from reconcile.folder.settings import SETTINGS_FILE, Settings, find_settings, read_settings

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


class Gone(NamedTuple):
    """A filing that served a later one as history, and is no longer in its place."""

    id: FilingId
    # The latest filing that names it.
    named_by: Filing

    @property
    def message(self) -> Message:
        month, number = self.id
        return msg("closing.gone", month=month, number=number, place=self.id.place, later=self.named_by.month)


def gone_from(filings: Sequence[Filing]) -> list[Gone]:
    """Return the filings that these name, and that are not among them under the same seal."""
    seals = {filing.id: filing.seal for filing in filings}
    named_by = {
        earlier: filing
        for filing in sorted(filings, key=lambda filing: (filing.at, filing.id))
        for earlier, record in filing.earlier.items()
        if earlier not in seals or (record and record.get("seal") != seals[earlier])
    }
    return [Gone(earlier, named_by[earlier]) for earlier in sorted(named_by)]


def _folders_in(path: Path) -> list[Path]:
    try:
        return sorted(child for child in path.iterdir() if child.is_dir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(path), reason=error.strerror)) from None


def _is_emptied(filing: Path) -> bool:
    """Tell whether only its folders are left, as OneDrive may leave them."""
    return not ((filing / MANIFEST).exists() or names_in(filing))


def _months_named(names: Iterable[str]) -> set[Month]:
    return {Month(int(found[1]), int(found[2])) for found in map(_MONTH.fullmatch, names) if found}


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class WorkingFolder:
    """It holds nothing in memory: each call sees what other people have done meanwhile."""

    path: Path
    # A filing that is run again stands in for its working folder, with its excerpts for the closed months.
    rerun_of: Filing | None = None

    @property
    def read_only(self) -> bool:
        return self.rerun_of is not None

    def settings(self) -> Settings:
        return read_settings(self.path / SETTINGS_FILE)

    def log(self) -> DecisionLog:
        return DecisionLog(self.path / DECISIONS)

    def _numbered(self, month: Month) -> list[tuple[int, Path]]:
        folders = _folders_in(self.path / CLOSED / str(month))
        return sorted((int(p.name), p) for p in folders if p.name.isascii() and p.name.isdigit())

    def month(self, month: Month) -> MonthState:
        held = (path for _, path in self._numbered(month) if not _is_emptied(path))
        return MonthState(month, tuple(map(read_filing, held)))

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

    def filings(self) -> list[Filing]:
        """Return every filing, the reopened ones too, earliest first."""
        return [filing for month in self.filed_months() for filing in self.month(month).filings]

    def vanished(self) -> dict[Month, Message]:
        """Return the months that have traces of a filing, such as its digest, and that no filing names."""
        bare = [
            month
            for month in self.filed_months()
            if all(_is_emptied(path) for _, path in self._numbered(month))
            and any((self.path / CLOSED / str(month)).glob("*"))
        ]
        named = {gone.id.month for gone in gone_from(self.filings())} if bare else set()
        return {
            month: msg("closing.vanished", month=month, place=f"{CLOSED}/{month}")
            for month in bare
            if month not in named
        }

    def last_filings(self) -> list[Filing]:
        """Return each month's last filing, reopened or not. An excerpt stands in for one that is gone."""
        if self.rerun_of:
            return list(map(self.rerun_of.excerpt_of, sorted(self.rerun_of.earlier)))
        filings = self.filings()
        last = {filing.month: filing for filing in filings}
        for (month, number), named_by in gone_from(filings):
            if month not in last or last[month].number < number:
                last[month] = named_by.excerpt_of(FilingId(month, number))
        return [last[month] for month in sorted(last)]

    def file(
        self,
        state: MonthState,
        fill: Callable[[Path], Mapping[str, Any]],
        history: Sequence[Served] = (),
        by: str = "",
    ) -> Filing:
        """Close a month that is still as `state` found it, wholly or not at all.

        `fill` writes the files into a temporary folder, and returns what the manifest says of them.
        """
        state.require_open()
        # The place of a filing that is gone stays free for it.
        taken = [gone.id.number for gone in gone_from(self.filings()) if gone.id.month == state.month]
        taken += [number for number, path in self._numbered(state.month) if _is_emptied(path)]
        number = max([0, *taken, *(int(filing.path.name) for filing in state.filings)]) + 1
        target = self.path / FilingId(state.month, number).place
        about = {"month": str(state.month), "number": number, "at": _now(), "by": by or current_user()}
        with scratch_folder() as staged:
            with writing(staged):
                about |= fill(staged)
            with writing(target), drafting(self.path / CLOSED) as draft:
                write_filing(draft, staged, about, history)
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
            write_record(draft / REASON, {"format": REOPENING_FORMAT, **record})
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
