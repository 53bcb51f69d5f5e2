"""Finds the workbooks of rates that checks have left for the user to fill in."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reconcile.core.messages import Message, in_all_languages, msg
from reconcile.intake.formats.archives import has_property
from reconcile.intake.rates_workbook import is_rates_workbook
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tariffs.ticks import TO_TICK_PROPERTY
from reconcile.jobs.requests import Sources

# In the names of the sheets that earlier releases wrote, and of what `tariffs learn` writes.
_PRICES, _TO_TICK = "template.missing-prices-name", "estimate.sheet-name"


def with_filled_in(sources: Sources, exports: Sequence[object]) -> tuple[Sources, list[Path], list[Message]]:
    """In a working folder, add the sheets that the user has saved. Also return them all, saved or not."""
    root = sources.settings.file.path.parent if sources.settings and sources.settings.file.path else None
    beside = [path if path.is_dir() else path.parent for path in exports if isinstance(path, Path)]
    near = dict.fromkeys(folder.resolve() for folder in (*beside, *filter(None, [root])))
    below = [path.resolve() for path in _entries(root) if path.is_dir()] if root else []
    prices, rates = [], []
    for folder in dict.fromkeys((*near, *below)) if root else (p for p in beside if p in exports):
        for path in (path for path in _entries(folder) if path.suffix.lower() == ".xlsx"):
            if _is_named(path, _PRICES):
                prices.append(path)
            elif _is_to_tick(path, is_near=folder in near):
                rates.append(path)
    ours = [*prices, *rates]
    if root is None:
        return sources, ours, []
    given = {path.resolve() for path in (*sources.prices, *sources.tariffs)}
    prices, rates = (
        [path for path in paths if given.isdisjoint((path, path.parent)) and not is_unedited_report(path)]
        for paths in (prices, rates)
    )
    sources = replace(sources, prices=(*sources.prices, *prices), tariffs=(*sources.tariffs, *rates))
    return sources, ours, [msg("estimate.picked-up", file=path.name) for path in (*prices, *rates)]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(("~$", ".")))
    except OSError:
        return []


def _is_to_tick(path: Path, is_near: bool) -> bool:
    """Tell whether it is ours. Far from the exports, only a file with one of our names is opened."""
    if _is_named(path, _TO_TICK) or (is_near and has_property(path, TO_TICK_PROPERTY)):
        return True
    return (is_near or path.stem.startswith(in_all_languages("grid.workbook-name"))) and is_rates_workbook(
        path
    )


def has_our_name(path: Path) -> bool:
    is_workbook = path.stem.startswith(in_all_languages("grid.workbook-name"))
    return path.suffix.lower() == ".xlsx" and (
        is_workbook or _is_named(path, _TO_TICK) or _is_named(path, _PRICES)
    )


def _is_named(path: Path, key: str) -> bool:
    return any(f"_{name}" in path.stem for name in in_all_languages(key))
