"""One closed month's bills, read and priced with the files that it was closed on."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import cached_property
from pathlib import PureWindowsPath

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import Filed
from reconcile.audit.judging import Scope
from reconcile.audit.review import Review
from reconcile.core.decisions import Decision
from reconcile.core.exact import plain
from reconcile.core.messages import ReconcileError
from reconcile.core.shipped import shipped
from reconcile.folder.filings import RESULTS, Filing
from reconcile.intake.bills.exports import Export
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.inputs import Terms, known_tariff, load_rates, load_terms
from reconcile.jobs.requests import Sources, filed_options, sources_of
from reconcile.rating.library import Library

_READ = ("exports", "tariffs", "prices", "mapping", "contracts")

# A row of the results by its file's name, which of the files of that name, its sheet, row and cell.
_Row = tuple[str, int, str, int, str | None]


class Libraries:
    """Most months were closed on the same rates and terms as another, or on this run's rates."""

    def __init__(self, library: Library, files: Sequence[InputFile], sources: Sources) -> None:
        """Those of the run itself."""
        hashes = [file.sha256 for file in files if file.role in ("tariff", "prices")]
        self._loaded = {self._key(hashes, sources): library}
        self._terms: dict[object, Terms] = {}

    @cached_property
    def shipped_hash(self) -> str:
        """A hash of all the tariffs and prices that ship with the program."""
        folder, content = shipped("tariffs"), hashlib.sha256()
        for name in sorted(
            path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
        ):
            content.update(
                name.encode(errors="replace") + hashlib.sha256((folder / name).read_bytes()).digest()
            )
        return content.hexdigest()

    @staticmethod
    def _key(hashes: Sequence[str], sources: Sources) -> object:
        return tuple(hashes), tuple(sorted(sources.assume.items()))

    def of(self, filing: Filing) -> tuple[Library, Terms]:
        sources = sources_of(**filed_options(filing))
        rates = self._key(_hashes(filing, "tariffs", "prices"), sources)
        if rates not in self._loaded:
            self._loaded[rates] = load_rates(sources).library
        names = (*filing.names("mapping"), *filing.names("contracts"))
        if (
            key := (rates, names, _hashes(filing, "mapping", "contracts"), sources.tariff)
        ) not in self._terms:
            self._terms[key] = load_terms(sources, self._loaded[rates].catalogue)
        return self._loaded[rates], self._terms[key]


def _hashes(filing: Filing, *options: str) -> tuple[str, ...]:
    return tuple(filing.hashes[name] for option in options for name in filing.names(option))


class FiledMonth:
    """It cannot be made of a filing whose inputs or results have changed."""

    def __init__(self, filing: Filing, libraries: Libraries) -> None:
        names = (*(name for option in _READ for name in filing.names(option)), RESULTS)
        with ThreadPoolExecutor(2) as threads:  # Hashing needs no interpreter.
            if fault := next(filter(None, threads.map(filing.fault_in, names)), None):
                raise ReconcileError(fault)
        self.filing = filing
        self.library, self.terms = libraries.of(filing)
        self.sheet: str | None = filing.options.get("sheet")
        only = [known_tariff(name, self.library.catalogue) for name in filing.options.get("only") or ()]
        self.scope = Scope(self.terms.default, only, self.terms.contracts, self.terms.renaming)
        self.exports = dict(_exports(filing))

    def decided(self, rows: BillRows) -> dict[int, Filed]:
        """Return by position what was decided on its bills, which are these."""
        decided = dict(_decided(self.filing))
        keys = {export.name: key for export, key in self.exports.items()}
        return {
            row.position: filed
            for row in (rows if decided else ())
            if (
                filed := decided.get(
                    (*keys[row.bill.layout.file], row.bill.layout.sheet, row.bill.row, row.bill.cell)
                )
            )
        }


def _exports(filing: Filing) -> Iterator[tuple[Export, tuple[str, int]]]:
    seen: Counter[str] = Counter()
    for path in filing.exports:
        number = f"{seen[path.name] + 1}/" if seen[path.name] else ""
        yield Export(path, f"{filing.month}/{number}{path.name}"), (path.name, seen[path.name])
        seen[path.name] += 1


def wrong_invoices(review: Review) -> list[list[object]]:
    """For a filing's summary, since the results do not hold these amounts."""
    return [
        [r.bill.layout.file, r.bill.layout.sheet, r.bill.row, r.bill.cell, *map(plain, r.wrong_invoice)]
        for r, decision in review.decisions.items()
        if r.wrong_invoice and decision in (Decision.REFUND, Decision.REBILL)
    ]


def _decided(filing: Filing) -> Iterator[tuple[_Row, Filed]]:
    namesakes: defaultdict[str, list[str]] = defaultdict(list)
    files: dict[str, tuple[str, int]] = {}
    invoices = {tuple(place): (Decimal(a), Decimal(b)) for *place, a, b in filing.summary.get("invoices", ())}
    for line in filing.decided_results():
        if line["file"] not in files:
            name = PureWindowsPath(line["file"]).name
            files[line["file"]] = name, len(namesakes[name])
            namesakes[name].append(line["file"])
        if line["decision"]:
            likely = Decimal(line["estimated_total"]) if line["estimated_total"] else None
            row = (*files[line["file"]], line["sheet"], int(line["source_row"]), line["source_cell"] or None)
            invoice = invoices.get((line["file"], *row[2:]))
            yield row, Filed(line["decision"], tuple(line["codes"].split(";")), likely, invoice)
