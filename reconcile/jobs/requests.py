"""What every job is asked with, whichever front end asks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from reconcile.folder.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame

File = str | PathLike[str]
Files = File | Iterable[File] | None
Exports: TypeAlias = "File | DataFrame | Iterable[File | DataFrame] | None"


def paths(given: Files) -> tuple[Path, ...]:
    if given is None:
        return ()
    return (Path(given),) if isinstance(given, str | PathLike) else tuple(map(Path, given))


def path_of(given: File | None) -> Path | None:
    return Path(given) if given else None


def flattened(exports: Iterable[Any]) -> Iterator["Path | DataFrame"]:
    for export in exports:
        if isinstance(export, str | PathLike):
            yield Path(export)
        elif hasattr(export, "columns"):
            yield export
        else:
            yield from flattened(export)


@dataclass(frozen=True, kw_only=True)
class Sources:
    """What bills are read and priced with."""

    prices: tuple[Path, ...] = ()
    tariffs: tuple[Path, ...] = ()
    tariff: str | None = None
    assume: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    mapping: Path | None = None
    contracts: Path | None = None
    # Earlier exports, for context alone.
    history: tuple["Path | DataFrame", ...] = ()
    settings: Settings | None = None

    def under(self, settings: Settings | None) -> "Sources":
        """Tariffs and prices add up. Otherwise what was asked for wins over a working folder's settings."""
        if settings is None:
            return self
        return replace(
            self,
            prices=(*settings.prices, *self.prices),
            tariffs=(*settings.tariffs, *self.tariffs),
            tariff=self.tariff or settings.tariff,
            assume={**settings.assume, **self.assume},
            mapping=self.mapping or settings.mapping,
            contracts=self.contracts or settings.contracts,
            settings=settings,
        )


def sources_of(
    prices: Files = None,
    tariffs: Files = None,
    assume: Mapping[str, str] | None = None,
    tariff: str | None = None,
    sheet: str | None = None,
    mapping: File | None = None,
    contracts: File | None = None,
    history: Exports = None,
) -> Sources:
    """From the looser forms that options and arguments take."""
    return Sources(
        prices=paths(prices),
        tariffs=paths(tariffs),
        tariff=tariff,
        assume=assume or {},
        sheet=sheet,
        mapping=path_of(mapping),
        contracts=path_of(contracts),
        history=() if history is None else tuple(flattened([history])),
    )


class Cancelled(Exception):
    """The caller asked for the job to stop. Nothing has been written."""


@dataclass(frozen=True)
class Caller:
    lang: str
    # As the evidence sheet records it: a command's words, or a Python call.
    command: list[str] | str = ""
    # It is told a stage's message key, and the share of that stage that is done.
    on_progress: Callable[[str, float], None] | None = None
    wants_to_stop: Callable[[], bool] | None = None

    def progress(self, stage: str, share: float) -> None:
        if self.wants_to_stop and self.wants_to_stop():
            raise Cancelled
        if self.on_progress:
            self.on_progress(stage, share)
