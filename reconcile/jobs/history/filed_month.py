"""One closed month's bills, read and priced with the files that it was closed on."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from pathlib import PurePosixPath, PureWindowsPath
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.history import ALREADY_CLOSED, Filed
from reconcile.audit.judging import Scope
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.core.decisions import CARRIED_ON
from reconcile.core.exact import as_amount, plain
from reconcile.core.messages import ReconcileError
from reconcile.core.months import Month
from reconcile.core.shipped import shipped
from reconcile.folder.filings import RESULTS, Filing
from reconcile.intake.bills.exports import Export
from reconcile.intake.tables import dates
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.inputs import Terms, known_tariff, load_rates, load_terms, option_value
from reconcile.jobs.requests import Sources, filed_options, sources_of
from reconcile.jobs.transcripts import TRANSCRIPTS, Transcripts
from reconcile.rating.library import Library

_READ = ("exports", "tariffs", "prices", "mapping", "contracts")
_BOOKS = "books/"

# A row of the results by its file's name, which of the files of that name, its sheet, row and cell.
_Row = tuple[str, int, str, int, str | None]


class Libraries:
    """Most months were closed on the same rates and terms as another, or on this run's rates."""

    def __init__(self, library: Library, files: Sequence[InputFile], sources: Sources) -> None:
        """Those of the run itself."""
        hashes = [file.sha256 for file in files if file.role in ("tariff", "prices")]
        self._loaded = {_rates_key(hashes, sources.assume): library}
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

    def of(self, filing: Filing) -> tuple[Library, Terms]:
        rates = _rates_key(_hashes(filing, "tariffs", "prices"), filing.options.get("assume") or {})
        if rates not in self._loaded:
            with _unpacked_sources(filing, "tariffs", "prices") as sources:
                self._loaded[rates] = load_rates(sources).library
        names = (*filing.names("mapping"), *filing.names("contracts"))
        terms = rates, names, _hashes(filing, "mapping", "contracts"), filing.options.get("tariff")
        if terms not in self._terms:
            with _unpacked_sources(filing, "mapping", "contracts") as sources:
                self._terms[terms] = load_terms(sources, self._loaded[rates].catalogue)
        return self._loaded[rates], self._terms[terms]


def _rates_key(hashes: Sequence[str], assume: Mapping[str, str]) -> object:
    return tuple(hashes), tuple(sorted(assume.items()))


@contextmanager
def _unpacked_sources(filing: Filing, *options: str) -> Iterator[Sources]:
    with filing.unpacked(name for option in options for name in filing.names(option)) as folder:
        yield sources_of(**filed_options(filing, folder))


def _hashes(filing: Filing, *options: str) -> tuple[str, ...]:
    return tuple(filing.hashes[name] for option in options for name in filing.names(option))


class FiledExport(NamedTuple):
    # In the filing; as the user named it; and which of the exports of that name it is.
    name: str
    own_name: str
    namesake: int


class FiledMonth:
    """It cannot be made of a filing whose inputs or results have changed."""

    def __init__(self, filing: Filing, libraries: Libraries) -> None:
        self.inputs = [name for option in _READ for name in filing.names(option)]
        self.inputs += [name for name in filing.hashes if name.startswith((_BOOKS, TRANSCRIPTS))]
        with ThreadPoolExecutor(2) as threads:  # Hashing needs no interpreter.
            if fault := next(filter(None, threads.map(filing.fault_in, (*self.inputs, RESULTS))), None):
                raise ReconcileError(fault)
        self.filing = filing
        self.library, terms = libraries.of(filing)
        self.terms = terms._replace(transcripts=Transcripts(filing=filing))
        self.sheet: str | None = filing.options.get("sheet")
        self.through: Month | None = option_value("--through", filing.options.get("through"), dates.month)
        only = [known_tariff(name, self.library.catalogue) for name in filing.options.get("only") or ()]
        self.scope = Scope(self.terms.default, only, self.terms.contracts, self.terms.renaming)
        # By the names that their rows go by in the history.
        self.exports = dict(_exports(filing))

    @contextmanager
    def unpacked_exports(self) -> Iterator[list[Export]]:
        with self.filing.unpacked(self.filing.names("exports")) as folder:
            yield [Export(folder / export.name, label) for label, export in self.exports.items()]

    def decided(self, rows: BillRows) -> dict[int, Filed]:
        """Return by position what was decided on its rows, which are these, and which were closed earlier."""
        decided = dict(_decided(self.filing))
        keys = {label: (export.own_name, export.namesake) for label, export in self.exports.items()}
        return {
            row.position: filed
            for row in (rows if decided else ())
            if (
                filed := decided.get(
                    (*keys[row.bill.layout.file], row.bill.layout.sheet, row.bill.row, row.bill.cell)
                )
            )
        }


def _exports(filing: Filing) -> Iterator[tuple[str, FiledExport]]:
    seen: Counter[str] = Counter()
    for name in filing.names("exports"):
        own = PurePosixPath(name).name
        number = f"{seen[own] + 1}/" if seen[own] else ""
        yield f"{filing.month}/{number}{own}", FiledExport(name=name, own_name=own, namesake=seen[own])
        seen[own] += 1


def wrong_invoices(review: Review) -> list[list[object]]:
    """For a filing's summary, since the results do not hold these amounts."""
    return [
        [*place, *map(plain, result.wrong_invoice)]
        for place, result in _to_settle(review)
        if result.wrong_invoice
    ]


def misread_meters(review: Review) -> list[list[object]]:
    """For a filing's summary, since the results do not hold these amounts."""
    return [[*place, result.if_misread] for place, result in _to_settle(review) if result.if_misread]


def typed_amounts(review: Review) -> list[list[object]]:
    """For a filing's summary, since the results do not hold these amounts."""
    return [[*place, plain(review.typed[row])] for place, row in _to_settle(review) if row in review.typed]


def _to_settle(review: Review) -> Iterator[tuple[list[object], Result]]:
    for result, decision in review.decisions.items():
        if decision in CARRIED_ON:
            bill = result.bill
            yield [bill.layout.file, bill.layout.sheet, bill.row, bill.cell], result


def _decided(filing: Filing) -> Iterator[tuple[_Row, Filed]]:
    namesakes: defaultdict[str, list[str]] = defaultdict(list)
    files: dict[str, tuple[str, int]] = {}
    invoices = {tuple(at): (Decimal(a), Decimal(b)) for *at, a, b in filing.summary.get("invoices", ())}
    misread = {tuple(at): yen for *at, yen in filing.summary.get("misread", ())}
    typed = {tuple(at): as_amount(Decimal(yen)) for *at, yen in filing.summary.get("typed", ())}
    for line in filing.decided_results():
        if line["file"] not in files:
            name = PureWindowsPath(line["file"]).name
            files[line["file"]] = name, len(namesakes[name])
            namesakes[name].append(line["file"])
        if line["decision"] or line["codes"] == ALREADY_CLOSED.name:
            likely = Decimal(line["estimated_total"]) if line["estimated_total"] else None
            row = (*files[line["file"]], line["sheet"], int(line["source_row"]), line["source_cell"] or None)
            place = (line["file"], *row[2:])
            filed = Filed(
                decision=line["decision"],
                codes=tuple(line["codes"].split(";")),
                estimated_total=likely,
                invoice=invoices.get(place),
                misread=misread.get(place, 0),
                typed=typed.get(place),
            )
            yield row, filed
