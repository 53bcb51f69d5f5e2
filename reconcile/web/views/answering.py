"""Keeps an answer about supplies in the contract list, and one about a file in the mapping."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from reconcile.audit.results import Result
from reconcile.audit.supplies import is_identified
from reconcile.audit.tables.sources import sources_of
from reconcile.audit.tables.tariff_question import tariff_answer
from reconcile.core.answers import Answer, MappingRow, SupplyRow
from reconcile.core.findings import SKIPPED, Missing
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.mapping import rows_in, save_mapping, take_back
from reconcile.jobs.desk.supplies import save_direct_debit, save_supplies
from reconcile.jobs.inputs import known_tariff, load_rates
from reconcile.web.views.findings import digest
from reconcile.web.views.held import Held, held
from reconcile.web.views.missing import asks_utility, can_choose, lacking, supply_id
from reconcile.web.views.tariffs import choices_in
from reconcile.web.worker import Context

# A utility's own export is no list of sites: its customers come and go, and its words serve for all of them.
_MOST_SUPPLIES = 1000


def _asked(kept: Held, item: str) -> tuple[Missing, Sequence[Result]]:
    found = (each for each in lacking(kept).items() if digest(each[0].message) == item)
    if asked := next(found, None):
        return asked
    raise ReconcileError(msg("page.offer-changed"))


def answer(context: Context, item: str, chosen: str) -> list[Message]:
    """Keep one of a question's answers."""
    kept = held(context)
    missing, results = _asked(kept, item)
    if (found := next((each for each in missing.answers if digest(each) == chosen), None)) is None:
        raise ReconcileError(msg("page.offer-changed"))
    return _keep(kept, found, results, context.lang)


def choose_tariff(context: Context, item: str, tariff: str) -> list[Message]:
    """Keep the tariff that some bills' contract is."""
    kept = held(context)
    missing, results = _asked(kept, item)
    if not can_choose(missing, results):
        raise ReconcileError(msg("page.offer-changed"))
    catalogue, bill = kept.audit.library.catalogue, results[0].bill
    chosen = known_tariff(tariff, catalogue)
    stated = bill.utility if bill.layout.gives("utility") or results[0].contract else None
    if bill.utility and catalogue.ids_of(bill.utility) and not catalogue.belongs(chosen.id, bill.utility):
        raise ReconcileError(
            msg("answer.other-utility", utility=bill.utility, tariff=catalogue.title(chosen))
        )
    found = tariff_answer(bill.tariff, stated, chosen, catalogue)
    rows = tuple(found.rows[0]._replace(scope=scope) for scope in _scopes(kept, results))
    # What a name of the file's own means is about the file. The list would only contradict that name.
    is_of_supplies = not bill.layout.gives("tariff") or missing.message.key == "missing.plan"
    found = found._replace(rows=rows, supply=found.supply if is_of_supplies else None)
    return _keep(kept, found, results, context.lang)


def name_utility(context: Context, item: str, utility: str) -> list[Message]:
    """Keep whose bills they are, for all the supplies of their files that have no utility yet."""
    kept = held(context)
    missing, results = _asked(kept, item)
    if not asks_utility(missing, results):
        raise ReconcileError(msg("page.offer-changed"))
    if not (utility := " ".join(utility.split())):
        raise ReconcileError(msg("answer.no-utility"))
    files = {result.bill.layout.file for result in results}
    rows = kept.audit.results.where(kept.audit.results.terms(lambda terms: terms.layout.file in files))
    own = [row for row in rows.bills() if not (row.contract and row.contract.contract.utility)]
    constants = tuple(MappingRow("constant", "", "utility", utility, scope) for scope in _scopes(kept, own))
    found = Answer(msg("label.plain", value=utility), constants, SupplyRow(utility=utility))
    return _keep(kept, found, own, context.lang)


def answer_debit(context: Context, item: str, supplies: Sequence[str], by_debit: bool) -> list[Message]:
    """Keep whether these of a question's supplies pay by direct debit."""
    kept, chosen = held(context), set(supplies)
    asked = {supply_id(result): result for result in _asked(kept, item)[1]}
    rows = [_as_listed(result, SupplyRow()) for key, result in asked.items() if key in chosen]
    if not rows:
        raise ReconcileError(msg("supplies.none-chosen"))
    # A list that began with these alone would lack all the others.
    save_supplies(kept.check.folder, [] if kept.audit.coverage else _every_supply(kept), context.lang)
    save_direct_debit(kept.check.folder, rows, by_debit, context.lang)
    return [msg("answer.in-list", count=len(rows))]


def _scopes(kept: Held, results: Iterable[Result]) -> list[str]:
    sources = sources_of(kept.audit.results)
    return sorted({sources[result.bill.layout.file].scope for result in results})


def _keep(kept: Held, found: Answer, results: Sequence[Result], lang: str) -> list[Message]:
    folder = kept.check.folder
    if found.supply is not None and all(is_identified(result.bill) for result in results):
        rows = {_as_listed(result, found.supply) for result in results}
        # A list that began with these alone would lack all the others.
        others = [] if kept.audit.coverage else _every_supply(kept)
        if not found.rows or max(len(rows), len(others)) <= _MOST_SUPPLIES:
            answered = {row[:2]: row for row in sorted(rows, key=repr)}
            save_supplies(folder, list(({row[:2]: row for row in others} | answered).values()), lang)
            return [msg("answer.in-list", count=len(answered))]
    save_mapping(folder, found.rows, lang)
    scopes = tuple(dict.fromkeys(filter(None, (row.scope for row in found.rows))))
    return [msg("answer.in-mapping", scopes=scopes) if scopes else msg("page.mapping-saved")]


def _every_supply(kept: Held) -> list[SupplyRow]:
    rows = (row for row in kept.audit.results.bills() if row.status is not SKIPPED)
    return list(dict.fromkeys(_as_listed(row, SupplyRow()) for row in rows if is_identified(row.bill)))


def _as_listed(result: Result, answered: SupplyRow) -> SupplyRow:
    """Return its supply's row: what was answered, and else what the bill itself states."""
    bill, listed = result.bill, result.contract and result.contract.contract
    return SupplyRow(
        customer_id=listed.customer_id if listed else bill.customer_id,
        supply_point=bill.supply_point,
        site=(listed.site if listed else None) or bill.site,
        site_code=bill.site_code,
        utility=(bill.utility if bill.layout.gives("utility") else None) or answered.utility,
        tariff=answered.tariff,
        department=bill.department,
    )


def given(context: Context, check: KeptCheck) -> dict[str, MappingRow]:
    """Return the mapping's rows by their ids: the folder's, or those that a closed month was filed with."""
    with as_checked(check) as checked:
        return {digest(row): row for row in rows_in(checked.sources().mapping)}


def view(context: Context, check: KeptCheck) -> tuple[dict[str, MappingRow], dict[str, str]]:
    """Return the mapping's rows, and the titles of the tariffs that they may name by id."""
    titles = {}
    # A row may be what keeps the rates from loading, and must still be shown.
    with suppress(ReconcileError), as_checked(check) as checked:
        choices = choices_in(load_rates(checked.sources()).library.catalogue)
        titles = {choice.value: choice.title for choice in choices}
    return given(context, check), titles


def withdraw(context: Context, check: KeptCheck, row: str) -> None:
    if (found := given(context, check).get(row)) is None:
        raise ReconcileError(msg("page.offer-changed"))
    take_back(check.folder, found, context.lang)
