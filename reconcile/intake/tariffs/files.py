"""Gathers the shipped tariffs and a user's own, in any of their forms, into one catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.shipped import shipped
from reconcile.intake.formats.files import TABLE_SUFFIXES, files_in
from reconcile.intake.rate_entries import Entries
from reconcile.intake.tables.records import InputFile
from reconcile.intake.tariffs.shipped import ShippedTariffs
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import NOT_IN_FILES, Edition
from reconcile.tariff.validation import Draft

if TYPE_CHECKING:
    from reconcile.intake.tariffs.notices import ReadNotice

TARIFF_SUFFIXES = (".toml", ".pdf", *(suffix for suffix in TABLE_SUFFIXES if suffix != ".txt"))


@dataclass
class Tariffs:
    catalogue: Catalogue
    shipped: ShippedTariffs
    supplied: list[tuple[Draft, Edition]] = field(default_factory=list)
    dated_prices: "list[ReadNotice]" = field(default_factory=list)
    # The user's. Of the shipped ones, `shipped.files` has those that have been used so far.
    files: list[InputFile] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    # Those of the notices that say that two of the user's tariffs have one name.
    namesakes: list[Message] = field(default_factory=list)

    @classmethod
    def of_shipped(cls) -> "Tariffs":
        own = ShippedTariffs(shipped("tariffs"))
        return cls(Catalogue((), (), own.shelf), own)

    def written(self, tariff_id: str) -> list[tuple[Draft, Edition]]:
        """A tariff's editions as their files have them, the earliest first."""
        found = [(file.draft, file.edition) for file in self.shipped.open(tariff_id)]
        found += [pair for pair in self.supplied if pair[1].id == tariff_id]
        by_day = {edition.effective: (draft, edition) for draft, edition in found}
        return [by_day[day] for day in sorted(by_day)]


def load_tariffs(paths: Sequence[Path], entries: Entries | None = None, but_for: str = "") -> Tariffs:
    """Raises with every fault of every file. A user's edition replaces a shipped one of the same day.

    `but_for` is the SHA-256 of a master that is to be held against them, and so must not be among them.
    """
    tariffs = Tariffs.of_shipped()
    if not paths:
        return tariffs
    from reconcile.intake.tariffs.loader import TariffLoader  # The shipped tariffs need none of its readers.

    loader = TariffLoader(tariffs, entries or Entries(), but_for)
    for path in paths:
        if not path.exists():
            raise ReconcileError(msg("file.not-found", file=str(path)))
        for file in files_in(path, TARIFF_SUFFIXES) if path.is_dir() else [path]:
            loader.read(file, alone=file == path)
    return loader.finish()


def stated(edition: Edition) -> object:
    """Equal for editions that say the same, wherever they are written."""
    return edition.model_dump(exclude=set(NOT_IN_FILES)), [rule.model_dump() for rule in edition.rules]
