"""A working folder's closed months as history: each read and priced with what it was closed on."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from pathlib import PureWindowsPath

from reconcile.audit.across.continuity import months_present
from reconcile.audit.history import Earlier, Filed, Place, place_key
from reconcile.audit.money.parts import WRONG_SETTLEMENT
from reconcile.audit.run import Audit
from reconcile.audit.run_month import is_correction
from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.core.months import Month, month_of
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.exports import Export, ExportReader
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.filed_history import FiledHistory, without_known
from reconcile.jobs.history import Past, Read, identity, read_bills
from reconcile.jobs.inputs import Rates, known_tariff, load_rates, load_terms
from reconcile.jobs.requests import Caller, Sources

# A year and a month show the same season. A large utility makes do with fewer, for memory's sake.
_MONTHS, _LEAST_MONTHS, _MOST_BILLS = 13, 3, 400_000
# An item may rest on the bills just before its own: an estimate, or one that was paid late.
_LEAD_MONTHS = 3
# Of a month that is read for a few customers' sake, enough other bills to tell what its columns mean.
_SAMPLE = 400
_OWED, _RATES = ("refund", "rebill"), ("tariff", "prices")

# A row of the results by its file's name, which of the files of that name, its sheet, row and cell.
_Row = tuple[str, int, str, int, str | None]


def open_since(audit: Audit) -> str:
    """For a filing's summary: the first month that its open items rest on, or nothing."""
    results = [item.result for item in audit.items if item.outstanding]
    if any(WRONG_SETTLEMENT in result.codes for result in results):
        results += audit.history.results
    months = [month for result in results if (month := result.month)]
    return str(min(months).shift(-_LEAD_MONTHS)) if months else ""


def read_closed(folder: WorkingFolder, own: Read, rates: Rates, sources: Sources, caller: Caller) -> Past:
    """Each month comes after the history that it was closed with."""
    found = Past([], [], [], [])
    latest = max(months_present(bill for bill in own.bills if not is_correction(bill)), default=None)
    filings = _earlier(folder.last_filings(), latest)
    recent, older = _needed(filings, own.bills, latest)
    customers = {bill.customer_id for bill in own.bills if _looks_back(bill)} if older else set()
    libraries = {_rates_key([file.sha256 for file in rates.files if file.role in _RATES], sources): rates}
    until = max((filing.month for filing in filings if filing not in (*older, *recent)), default=None)
    history = FiledHistory(filings, own, until, caller)
    named: list[Earlier] = []
    for filing in (*older, *recent):
        try:
            month, given, files = _read(
                filing, own, libraries, customers if filing in older else None, history, caller
            )
        except ReconcileError as error:
            if not filing.reopening:
                found.spoilt.append(msg("history.closed-unread", month=filing.month, why=causes_of(error)))
            elif filing.summary.get("open_since"):
                found.spoilt.append(msg("carried.reopened-unread", month=filing.month, why=causes_of(error)))
            continue
        may_be_own = filing.month == latest or filing.reopening
        if month.bills and not (may_be_own and _is_same_month(month.bills, own.bills)):
            found.parts.append(month)
            named.append(given)
            found.files.extend(files)
            found.warnings.extend([msg("carried.reopened", month=filing.month)] * bool(filing.reopening))
    pairs = zip(without_known(named, found.parts), found.parts, strict=True)
    return found._replace(parts=[part for pair in pairs for part in pair if part.bills])


def _earlier(filings: list[Filing], latest: Month | None) -> list[Filing]:
    """A reopened month's too, unless this run is of that month or its exports were closed as another."""
    closed = {f.hashes.get(name) for f in filings if not f.reopening for name in f.names("exports")}

    def is_replaced(filing: Filing) -> bool:
        return filing.month == latest or closed.issuperset(map(filing.hashes.get, filing.names("exports")))

    earlier = (filing for filing in filings if latest is None or filing.month <= latest)
    return [filing for filing in earlier if not (filing.reopening and is_replaced(filing))]


def _rates_key(hashes: Sequence[str], sources: Sources) -> object:
    return tuple(hashes), tuple(sorted(sources.assume.items()))


def _looks_back(bill: Bill) -> bool:
    return bool(bill.estimate_settlement) or is_correction(bill)


def _needed(
    filings: list[Filing], own: Sequence[Bill], latest: Month | None
) -> tuple[list[Filing], list[Filing]]:
    """The recent ones, and those before them on which money is open or which this run corrects."""
    count, bills = 0, 0
    for filing in reversed(filings):
        bills += filing.summary.get("bills", 0)
        if count > _MONTHS - (filings[-1].month != latest) or (
            count >= _LEAST_MONTHS and bills > _MOST_BILLS
        ):
            break
        count += 1
    older, recent = filings[: len(filings) - count], filings[len(filings) - count :]
    if not older:
        return recent, []
    # One filed without the figure may have anything open.
    since = [filing.summary.get("open_since", "0") for filing in recent[-2:]]
    since += [str(month_of(bill.period.end).shift(-1)) for bill in own if bill.period and _looks_back(bill)]
    first = min(filter(None, since), default=None)
    return recent, [filing for filing in older if first and str(filing.month) >= first]


def _is_same_month(filed: Sequence[Bill], own: Sequence[Bill]) -> bool:
    """A closed month that is checked again is not its own history. A late batch of its bills has it."""
    old, new = ({identity(bill) for bill in bills} - {None} for bills in (filed, own))
    return 2 * len(old & new) > min(len(old), len(new)) or not (old and new)


def _read(
    filing: Filing,
    own: Read,
    libraries: dict[object, Rates],
    customers: set[str | None] | None,
    history: FiledHistory,
    caller: Caller,
) -> tuple[Earlier, Earlier, list[InputFile]]:
    """Its bills, those of the history that it was given, and their files.

    With `customers`, it keeps only their bills, and adds to them those who may be owed or owe.
    """
    names = {
        option: filing.names(option) for option in ("exports", "tariffs", "prices", "mapping", "contracts")
    }
    if fault := next(filter(None, (filing.fault_in(name) for own in names.values() for name in own)), None):
        raise ReconcileError(fault)
    sources = Sources(
        tariffs=tuple(filing.files("tariffs")),
        prices=tuple(filing.files("prices")),
        mapping=next(iter(filing.files("mapping")), None),
        contracts=next(iter(filing.files("contracts")), None),
        tariff=filing.options.get("tariff"),
        assume=filing.options.get("assume") or {},
    )
    key = _rates_key([filing.hashes[name] for name in (*names["tariffs"], *names["prices"])], sources)
    if key not in libraries:
        libraries[key] = load_rates(sources)
    library = libraries[key].library
    terms = load_terms(sources, library.catalogue)
    exports = dict(_exports(filing))
    reader = ExportReader(terms.renaming, bool(terms.default or terms.contracts), filing.options.get("sheet"))
    read = read_bills(list(exports), reader, caller)
    decided = dict(_decided(filing))
    keys = {export.name: key for export, key in exports.items()}
    filed: dict[Place, Filed] = {}
    for bill in read.bills if decided else ():
        if row := decided.get((*keys[bill.layout.file], bill.layout.sheet, bill.row, bill.cell)):
            filed[place_key(bill)] = row
            if customers is not None and row.decision in _OWED:
                customers.add(bill.customer_id)
    given = history.read(filing, read, terms.renaming, bool(terms.default or terms.contracts))
    if customers is not None:
        customers.update(bill.customer_id for bill in given.bills)
    bills = _kept(read, own, customers)
    only = [known_tariff(name, library.catalogue) for name in filing.options.get("only") or ()]
    month = Earlier(bills, library, terms.default, terms.contracts, filed, only, is_closed=True)
    return month, month._replace(bills=given.bills, filed={}, is_closed=False), [*read.files, *given.files]


def _kept(read: Read, own: Read, customers: Collection[str | None] | None) -> list[Bill]:
    checked = {(file.sha256, layout.sheet) for file in own.files for layout in file.layouts}
    again = {
        layout for file in read.files for layout in file.layouts if (file.sha256, layout.sheet) in checked
    }
    bills = [bill for bill in read.bills if bill.layout not in again]
    if customers is None:
        return bills
    step = max(1, len(bills) // _SAMPLE)
    return [
        b for at, b in enumerate(bills) if b.customer_id in customers or not (at % step or _looks_back(b))
    ]


def _exports(filing: Filing) -> Iterator[tuple[Export, tuple[str, int]]]:
    seen: Counter[str] = Counter()
    for path in filing.exports:
        number = f"{seen[path.name] + 1}/" if seen[path.name] else ""
        yield Export(path, f"{filing.month}/{number}{path.name}"), (path.name, seen[path.name])
        seen[path.name] += 1


def _decided(filing: Filing) -> Iterator[tuple[_Row, Filed]]:
    namesakes: defaultdict[str, list[str]] = defaultdict(list)
    files: dict[str, tuple[str, int]] = {}
    for line in filing.decided_results():
        if line["file"] not in files:
            name = PureWindowsPath(line["file"]).name
            files[line["file"]] = name, len(namesakes[name])
            namesakes[name].append(line["file"])
        if line["decision"]:
            likely = Decimal(line["estimated_total"]) if line["estimated_total"] else None
            row = (*files[line["file"]], line["sheet"], int(line["source_row"]), line["source_cell"] or None)
            yield row, Filed(line["decision"], tuple(line["codes"].split(";")), likely)
