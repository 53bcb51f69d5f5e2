"""The folder's utilities and months, what each rests on, and the forms that supply more."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, say
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.folder.settings_editor import readings_in
from reconcile.intake.prices.files import AVERAGES, PRICE_SCHEMAS, SUBSIDY
from reconcile.intake.rate_entries import Entries, Entry
from reconcile.intake.tables import values
from reconcile.intake.tariffs.note_answers import NoteAnswer, NoteQuestion
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.ticks import tick_column
from reconcile.jobs.desk import drops, typed_in
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.desk.proposals import Proposal, own_sources, propose, rate_files
from reconcile.jobs.desk.surveys import Bills, closed_bills, open_bills
from reconcile.jobs.inputs import load_rates, option_value
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.library import Library
from reconcile.report.rates.figures import Figure, change_of, merged
from reconcile.report.rates.months import ContractMonth, Grid, without_bills
from reconcile.report.rates.tables import TableRow
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.web.views import note_questions
from reconcile.web.views.entries import Read, as_read
from reconcile.web.views.findings import digest
from reconcile.web.worker import Context

_CLOSED_MONTHS = 12
_USUAL_LAG = 5
SPARE_ROWS = 2


class Scope(NamedTuple):
    """Whose months are shown."""

    folder: Path
    # A closed check's screen shows its filing alone.
    check: KeptCheck | None = None
    is_whole: bool = False


class RatesView(NamedTuple):
    grid: Grid
    # The utilities' months that have bills of a closed month, and of no open check.
    closed: set[tuple[str, Month]]
    # Nothing can be entered on it.
    is_filed: bool
    has_earlier: bool
    files: list[str]
    faults: list[Message]
    # About the notices of the months that are not closed.
    questions: list[NoteQuestion]
    answers: dict[str, NoteAnswer]
    readings: Assumptions

    @property
    def figures(self) -> dict[str, Figure]:
        return _figures([each for cell in self.grid.cells.values() for each in cell])

    def is_closed(self, utility: str, month: Month) -> bool:
        return (company_key(utility), month) in self.closed


class CellView(NamedTuple):
    # By the ids that name their fields.
    contracts: dict[str, ContractMonth]
    figures: dict[str, Figure]
    entries: list[Read]
    questions: list[NoteQuestion]
    answers: dict[str, NoteAnswer]
    readings: Assumptions
    is_closed: bool


def _figures(months: Sequence[ContractMonth]) -> dict[str, Figure]:
    return {digest(*figure.subject): figure for figure in merged([f for m in months for f in m.figures])}


def _bills_of(scope: Scope) -> tuple[list[Bills], bool]:
    """Return the bills that are shown, and whether there are earlier ones."""
    if filing := scope.check and scope.check.filing():
        return [Bills(scope.folder, filing)], False
    closed = closed_bills(scope.folder)
    shown = closed if scope.is_whole else closed[:_CLOSED_MONTHS]
    return [*open_bills(scope.folder), *shown], len(shown) < len(closed)


def survey(context: Context, scope: Scope) -> None:
    for bills in _bills_of(scope)[0]:
        if bills.current(context.lang) is None:
            bills.keep(bills.survey(context.caller))


def _loaded(folder: Path) -> tuple[Entries, Library | None, Sequence[Message]]:
    """The screen must open even when the rates do not load, since that is where they are withdrawn."""
    entries = Entries()
    try:
        return entries, load_rates(own_sources(folder), entries).library, ()
    except ReconcileError as error:
        return entries, None, causes_of(error)


def view(context: Context, scope: Scope) -> RatesView | None:
    """Return None until every survey is up to date."""
    every, has_earlier = _bills_of(scope)
    billed: dict[bool, list[ContractMonth]] = {False: [], True: []}
    is_filed = bool(scope.check and scope.check.filing())
    _, library, refused = (None, None, ()) if is_filed else _loaded(scope.folder)
    catalogue = library.catalogue if library else Catalogue(())
    faults = list(refused)
    for bills in every:
        if (found := bills.current(context.lang)) is None:
            return None
        asked = (each._replace(to_tick=(), figures=()) if bills.is_closed else each for each in found.months)
        billed[bills.is_closed] += asked
        if found.fault and not refused:
            faults.append(msg("grid.not-surveyed", name=bills.name, why=found.fault))
    closed, still_open = ({(each.subject[0], each.month) for each in billed[kind]} for kind in (True, False))
    first = min((each.month for each in billed[True]), default=None) if has_earlier else None
    unbilled = (
        each
        for each in without_bills(catalogue, context.lang)
        if (each.subject[0], each.month) not in closed - still_open and not (first and each.month < first)
    )
    questions = map(NoteQuestion.of, note_questions.open_in(catalogue))
    return RatesView(
        grid=Grid.of([*billed[False], *billed[True]], unbilled),
        closed=closed - still_open,
        is_filed=is_filed,
        has_earlier=has_earlier,
        files=[] if is_filed else rate_files(scope.folder),
        faults=faults,
        questions=[q for q in questions if (company_key(q.utility), q.month) not in closed - still_open],
        answers={} if is_filed else note_questions.given(scope.folder),
        readings=readings_in(scope.folder / SETTINGS_FILE),
    )


def cell(context: Context, scope: Scope, utility: str, month: Month) -> CellView | None:
    if (whole := view(context, scope)) is None:
        return None
    contracts, is_closed = whole.grid.cell(utility, month), whole.is_filed or whole.is_closed(utility, month)
    figures, own = _figures(contracts), list[Read]()
    if not is_closed:
        entries, library, _ = _loaded(scope.folder)
        catalogue = library.catalogue if library else Catalogue(())
        own = [
            as_read(entry, records, context.lang)
            for entry, records in entries.in_use.items()
            if _serves(entry, utility, month, contracts, catalogue)
        ]
        # The month's figure can be typed, or typed again, though nothing asks for it.
        follows = any(on.proves for each in whole.grid.cell(utility, month.shift(-1)) for on in each.bills)
        name = digest(*(own_figure := change_of(utility, month)).subject)
        if follows or name in figures:
            figures[name] = figures.get(name, own_figure)._replace(keys=("change", "adjustment"))
        elif any(each.tables for each in contracts) and not any(
            "adjustment" in f.keys for f in figures.values()
        ):
            figures[name] = own_figure._replace(keys=("adjustment",))
        # No bill may hang on it, and an auditor's memo still does.
        subsidy = Figure(table=SUBSIDY.name, month=month, keys=("yen_per_m3",))
        if contracts and library and library.prices.subsidy_in(month) is None:
            figures.setdefault(digest(*subsidy.subject), subsidy)
    key = company_key(utility)
    return CellView(
        contracts={digest(*each.subject): each for each in contracts},
        figures=figures,
        entries=own,
        questions=[q for q in whole.questions if (company_key(q.utility), q.month) == (key, month)],
        answers={name: a for name, a in whole.answers.items() if company_key(a.to.utility) == key},
        readings=whole.readings,
        is_closed=is_closed,
    )


def _serves(
    entry: Entry, utility: str, month: Month, contracts: Sequence[ContractMonth], catalogue: Catalogue
) -> bool:
    if entry.table == AVERAGES.name:
        # A month that is carried forward uses none, and would have had the usual ones.
        return any((each.window or month.shift(-_USUAL_LAG)) == entry.month for each in contracts)
    if entry.month != month:
        return False
    if entry.table == SUBSIDY.name or company_key(entry.utility) == company_key(utility):
        return True
    found = None if entry.utility else catalogue.resolve(entry.contract)
    ids = [found.id] if isinstance(found, TariffRef) else catalogue.ids_of(entry.utility)
    return not set(ids).isdisjoint(catalogue.ids_of(utility))


def type_figures(
    context: Context, folder: Path, figures: Mapping[str, Figure], typed: Mapping[str, str]
) -> Proposal:
    """Each field is named by its figure's id and its key."""
    tables = defaultdict[str, list[Mapping[str, object]]](list)
    for name, figure in figures.items():
        columns = next(schema for schema in PRICE_SCHEMAS if schema.name == figure.table).by_key
        stated = {
            key: option_value(figure.label(key).text(context.lang), text, columns[key].parse)
            for key in figure.keys
            if (text := typed.get(f"{name}-{key}", "").strip() or typed.get(f"{name}-{key}-confirmed"))
        }
        if stated := {key: value for key, value in stated.items() if value is not None}:
            if "adjustment" in stated and (holds := typed.get(f"{name}-holds_subsidy")):
                stated["holds_subsidy"] = holds == "yes"
            tables[figure.table].append(figure.row | stated)
    if not tables:
        raise ReconcileError(msg("grid.no-figure"))
    return typed_in.propose_prices(folder, tables, context.lang)


def tick(
    context: Context, folder: Path, contracts: Mapping[str, ContractMonth], typed: Mapping[str, str]
) -> Proposal:
    """The rows of a table that are not ticked go along, since they give the others' limits."""
    rows, subjects = list[Mapping[str, object]](), set()
    for name, contract in contracts.items():
        offered = [*contract.to_tick, *[TableRow()] * SPARE_ROWS] if contract.to_tick else []
        own = [_as_typed(row, f"{name}-{at}", typed, context.lang) for at, row in enumerate(offered)]
        own = [row for row in own if (row.up_to, row.basic, row.unit) != (None, None, None)]
        if any(row.is_ticked for row in own):
            own.sort(key=lambda row: (row.up_to is None, row.up_to or 0))
            # The usages above the last row that was typed stay unproved.
            top = [TableRow(name=offered[-SPARE_ROWS - 1].name)] if own[-1].up_to is not None else []
            rows += contract.notice_rows(row._replace(remark="") for row in (*own, *top))
            subjects.add(
                (NOTICE.name, company_key(contract.utility), name_key(contract.contract), contract.month)
            )
    if not rows:
        raise ReconcileError(msg("grid.none-ticked"))
    earlier = [
        entry
        for entry, records in _loaded(folder)[0].in_use.items()
        if entry.subject in subjects and tick_column(records[0].layout) is not None
    ]
    return typed_in.propose_ticked(folder, rows, earlier, context.lang)


def _as_typed(offered: TableRow, name: str, typed: Mapping[str, str], lang: str) -> TableRow:
    up_to, basic, unit = (
        option_value(column.header(lang), typed.get(f"{name}-{column.key}", "").strip() or None, column.parse)
        for column in map(NOTICE.by_key.__getitem__, ("up_to", "basic", "unit_price"))
    )
    above = offered.above
    if (text := typed.get(f"{name}-above")) is not None:
        above = option_value(say("grid.head-above", lang), text.strip() or None, values.volume)
    is_flat = f"{name}-flat" in typed
    # A price that was typed into a blank is the user's word already.
    is_ticked = name in typed or is_flat or (offered.unit is None and unit is not None)
    return offered._replace(
        above=above, up_to=up_to, basic=basic, unit=unit, is_ticked=is_ticked, is_flat=is_flat
    )


def paste(context: Context, folder: Path, pasted: Pasted) -> Proposal:
    return typed_in.propose_pasted(folder, pasted, context.lang)


def drop(context: Context, folder: Path, files: Sequence[Path]) -> tuple[Proposal, list[Message]]:
    return drops.propose_rates(folder, files)


def withdraw(context: Context, folder: Path, key: str) -> Proposal:
    if not (found := [entry for entry in _loaded(folder)[0].in_use if entry.key == key]):
        raise ReconcileError(msg("page.offer-changed"))
    return propose(folder, [], found)
