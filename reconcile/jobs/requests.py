"""What every job is asked with, whichever front end asks."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, Self, TypeAlias, TypeVar

from reconcile.core.roles import Role, role_of
from reconcile.folder.filings import Filing
from reconcile.folder.settings import Settings
from reconcile.jobs.options import (
    EXPORTS,
    FILE,
    FILES,
    OPTIONS,
    OUTPUT,
    PAIRS,
    SOURCE_OPTIONS,
    TEXTS,
    Option,
    RunOptions,
    SourceOptions,
    options_of,
)

if TYPE_CHECKING:
    from pandas import DataFrame

File = str | PathLike[str]
Files = File | Iterable[File] | None
Exports: TypeAlias = "File | DataFrame | Iterable[File | DataFrame] | None"
P = ParamSpec("P")
T = TypeVar("T")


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


def _normalised(option: Option, given: Any) -> Any:
    """Return an option's value as a request holds it, from the looser forms that callers give."""
    if option.kind in (FILE, OUTPUT):
        return path_of(given)
    if option.kind is FILES:
        return paths(given)
    if option.kind is EXPORTS:
        return () if given is None else tuple(flattened([given]))
    if option.kind is TEXTS:
        return (given,) if isinstance(given, str) else tuple(given or ())
    if option.kind is PAIRS:
        return dict(given or {})
    return given


@dataclass(frozen=True, kw_only=True)
class Sources(SourceOptions):
    """What bills are read and priced with, and the working folder's settings that had a say in it."""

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
            spike_ratio=settings.spike_ratio if self.spike_ratio is None else self.spike_ratio,
            spike_yen=settings.spike_yen if self.spike_yen is None else self.spike_yen,
            waive_below=settings.waive_below if self.waive_below is None else self.waive_below,
            settings=settings,
        )


def sources_of(**given: Any) -> Sources:
    """Return the sources among these options."""
    named = {name: _normalised(OPTIONS[name], value) for name, value in given.items()}
    return Sources(**{name: value for name, value in named.items() if name in SOURCE_OPTIONS})


@dataclass(frozen=True)
class Request(RunOptions):
    """Exports to work on, with every option. One that the job does not take has its default."""

    exports: Sequence["Path | DataFrame"] = field(repr=False)
    sources: Sources = field(repr=False)
    _: KW_ONLY
    # With this, a workbook is written beside the export if `output` names none.
    beside: bool = False

    @classmethod
    def of(cls, exports: Iterable[Any], options: Mapping[str, Any], **fields: Any) -> Self:
        """Return the request for options in their looser forms. `fields` are those that are no options."""
        own = {n: _normalised(OPTIONS[n], value) for n, value in options.items() if n not in SOURCE_OPTIONS}
        return cls(list(flattened(exports)), sources_of(**options), **own, **fields)

    def under(self, settings: Settings | None) -> Self:
        """Return the request with a working folder's settings added."""
        return replace(self, sources=self.sources.under(settings))

    def value_of(self, option: Option) -> Any:
        """Return what was asked for under this option, whether or not it is one of the sources."""
        return getattr(self.sources if option.name in SOURCE_OPTIONS else self, option.name)

    @property
    def side_outputs(self) -> dict[str, Path]:
        """Return the files that are asked for besides the workbook, by their options' names."""
        named = (option for option in OPTIONS.values() if option.kind is OUTPUT and option.name != "output")
        return {option.name: path for option in named if (path := self.value_of(option))}

    @property
    def chosen_role(self) -> Role | None:
        """Return the role that was asked for, or else the settings' own."""
        settings = self.sources.settings
        return role_of(self.role or (settings.role if settings else None))


def filed_options(filing: Filing, unpacked: Path) -> dict[str, Any]:
    """Return the options that a month was closed with. Those that name files name copies in `unpacked`."""
    found: dict[str, Any] = {}
    for name, option in OPTIONS.items():
        if option.is_filed and name in filing.options:
            if option.is_input:
                copies = [unpacked / each for each in filing.names(name)]
                found[name] = next(iter(copies), None) if option.kind is FILE else copies
            else:
                found[name] = filing.options[name]
    return found


def takes_options(function: Callable[P, T]) -> Callable[P, T]:
    """Give a public function, for its `**options`, the keywords that are declared for the job of its name."""
    own = inspect.signature(function)
    *first, lang, _ = own.parameters.values()
    declared = [
        inspect.Parameter(option.name, lang.kind, default=option.default, annotation=option.kind.annotation)
        for option in options_of(function.__name__)
        if option.name not in own.parameters
    ]
    signature = own.replace(parameters=[*first, *declared, lang])
    allowed = {name for name, each in signature.parameters.items() if each.kind is not each.VAR_POSITIONAL}

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            if name not in allowed:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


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
