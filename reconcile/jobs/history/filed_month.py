"""One closed month's bills, read and priced with the files that it was closed on."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import PureWindowsPath

from reconcile.audit.history import Earlier, Filed, Place, place_key
from reconcile.audit.review import Review
from reconcile.core.decisions import Decision
from reconcile.core.exact import plain
from reconcile.core.messages import ReconcileError
from reconcile.folder.filings import RESULTS, Filing
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.exports import Export, ExportReader
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.reading import Read, read_bills
from reconcile.jobs.inputs import Terms, known_tariff, load_rates, load_terms
from reconcile.jobs.requests import Caller, Sources, filed_options, sources_of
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
        self._library, self.terms = libraries.of(filing)
        self.gives_tariff = bool(self.terms.default or self.terms.contracts)
        self._only = [
            known_tariff(name, self._library.catalogue) for name in filing.options.get("only") or ()
        ]
        self.exports = dict(_exports(filing))

    def read(self, caller: Caller) -> tuple[Read, dict[Place, Filed]]:
        """Its bills, and what was decided on them."""
        reader = ExportReader(self.terms.renaming, self.gives_tariff, self.filing.options.get("sheet"))
        read, decided = read_bills(list(self.exports), reader, caller), dict(_decided(self.filing))
        keys = {export.name: key for export, key in self.exports.items()}
        return read, {
            place_key(bill): row
            for bill in (read.bills if decided else ())
            if (row := decided.get((*keys[bill.layout.file], bill.layout.sheet, bill.row, bill.cell)))
        }

    def part(self, bills: list[Bill], filed: Mapping[Place, Filed]) -> Earlier:
        terms = self.terms
        return Earlier(bills, self._library, terms.default, terms.contracts, filed, self._only)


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
