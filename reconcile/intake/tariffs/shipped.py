"""The shipped tariffs. An index names them, and a file is read only when its tariff is asked for."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import ReconcileError
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tables.records import InputFile
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.shelf import Listing, Shelf
from reconcile.tariff.terms import Edition
from reconcile.tariff.toml_file import read_toml
from reconcile.tariff.validation import Draft, validate

INDEX = Path("data", "index.json")


class ShippedFile(NamedTuple):
    edition: Edition
    draft: Draft
    file: InputFile


class ShippedTariffs:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names, self._listings = _index(folder)
        # The files that this run has used, by their tariffs' ids.
        self.opened: dict[str, list[ShippedFile]] = {}

    @property
    def shelf(self) -> Shelf:
        return Shelf(self._listings, lambda tariff_id: [found.edition for found in self.open(tariff_id)])

    @property
    def files(self) -> list[InputFile]:
        return [found.file for _, files in sorted(self.opened.items()) for found in files]

    def open(self, tariff_id: str) -> list[ShippedFile]:
        if tariff_id not in self.opened:
            self.opened[tariff_id] = [_read(self._folder / name) for name in self._names.get(tariff_id, ())]
        return self.opened[tariff_id]


@cache
def _read(path: Path) -> ShippedFile:
    content = read_bytes(path)
    draft = read_toml(path.name, content)
    edition, faults = validate(draft, rule_kinds())
    if edition is None:
        raise ReconcileError(*faults)
    return ShippedFile(edition, draft, InputFile.of("shipped", path, content))


def _file_names(folder: Path) -> set[str]:
    return {name for name in os.listdir(folder) if name.endswith(".toml")}  # noqa: PTH208 (Paths are slow)


@cache
def _index(folder: Path) -> tuple[dict[str, list[str]], dict[str, Listing]]:
    """Each tariff's files and listing. Files added or removed since the index was built are allowed for."""
    entries = json.loads((folder / INDEX).read_bytes()) if (folder / INDEX).exists() else {}
    present = _file_names(folder)
    names = {id_: entry[0] for id_, entry in entries.items() if present.issuperset(entry[0])}
    listings = {id_: Listing(*entries[id_][1:]) for id_ in names}
    unlisted = present.difference(*names.values())
    for id_, files in _by_id(folder, unlisted).items():
        names[id_] = [*names.get(id_, ()), *files]
        listings[id_] = Listing.of([_read(folder / name).edition for name in names[id_]])
    return names, listings


def _by_id(folder: Path, names: Iterable[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name in sorted(names):
        found[_read(folder / name).edition.id].append(name)
    return found


def index_text(folder: Path) -> str:
    """A line for each tariff: its files, then its listing."""
    lines = (
        json.dumps(
            {id_: [names, *Listing.of([_read(folder / n).edition for n in names])]}, ensure_ascii=False
        )
        for id_, names in sorted(_by_id(folder, _file_names(folder)).items())
    )
    return "{\n" + ",\n".join(line[1:-1] for line in lines) + "\n}\n"
