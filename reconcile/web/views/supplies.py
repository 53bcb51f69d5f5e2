"""The folder's supplies: the list's rows and what the bills suggest beside them, and the changes to both."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.contracts.proposals import Proposal, known_names, proposals
from reconcile.core.answers import SupplyRow
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.text import company_key, name_key
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.bills.contracts import ADDED, CONTRACTS, FORMER, NAMES, Contract, SupplyDay
from reconcile.intake.tables import dates, values
from reconcile.jobs.desk import list_columns
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.supplies import editing
from reconcile.jobs.inputs import known_tariff, load_terms, option_value
from reconcile.web.views.findings import digest
from reconcile.web.views.held import Held, held
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.words import column_name
from reconcile.web.worker import Context

EDITED = ("customer_id", "site", "department", "utility", "tariff", "opened", "closed", "direct_debit")
_PAGE_ROWS = 200


class SupplyLine(NamedTuple):
    id: str
    # By their columns' keys, as they will be once what is `proposed` is confirmed.
    cells: dict[str, str]
    proposed: dict[str, str]
    remarks: tuple[Message | str, ...]
    listed: Contract | None
    proposal: Proposal | None

    @property
    def answers(self) -> dict[str, str]:
        """Return the cells of an office's own row that were answers, each with what it replaced."""
        entered = dict(self.listed.entered) if self.listed else {}
        return {} if ADDED in entered or FORMER in entered else entered


class SuppliesView(NamedTuple):
    lines: list[SupplyLine]
    # How many rows the search found, and how many pages they take.
    found: int
    pages: int
    listed: int
    proposed: int
    guessed: int
    # Equal for as long as the proposals are.
    stamp: str
    tariffs: list[Choice]
    is_outdated: bool


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return YES_NO[not value]
    if isinstance(value, SupplyDay):
        return "〜".join(map(str, dict.fromkeys(value[:2])))
    return "" if value is None else str(value)


def _without_a_bill(listed: Contract) -> Message:
    """Say whether its bill would be missed, and if not, why."""
    hint = listed.closing_hint
    if hint and not hint.is_header and (hint.day or not listed.is_billed):
        return msg("supplies.billed-until" if listed.is_billed else "supplies.said-closed", words=hint.words)
    if listed.is_billed is None:
        return msg("supplies.not-awaited")
    return msg("supplies.no-bill-here" if listed.is_billed else "supplies.not-billed")


def _line(listed: Contract | None, proposal: Proposal | None) -> SupplyLine:
    keys = (*EDITED, "site_code", "customer_name", "supply_point", "start", "end")
    cells = {key: _shown(getattr(listed, key, None)) for key in keys}
    if listed and not listed.is_numbered:
        cells["customer_id"] = ""
    proposed = proposal.changes() if proposal else {}
    remarks: list[Message | str] = [*(listed.problems if listed else ())]
    if proposal and proposal.remark:
        remarks.append(proposal.remark)
    elif listed and listed.to_confirm:
        remarks.append(listed.to_confirm)
    if listed and not (proposal or listed.closed or listed.end):
        remarks.append(_without_a_bill(listed))
    return SupplyLine(
        id=digest(listed, proposal and proposal.row),
        cells=cells | proposed,
        proposed=proposed,
        remarks=tuple(remarks),
        listed=listed,
        proposal=proposal,
    )


def _lines(kept: Held) -> dict[str, SupplyLine]:
    """Return the supplies that the list lacks, and then its rows in their order."""

    def work() -> Iterator[SupplyLine]:
        catalogue = kept.audit.library.catalogue
        with as_checked(kept.check) as checked:
            register = load_terms(checked.sources(), catalogue).contracts
        own = (*register.by_customer.values(), register.nameless) if register else ()
        contracts = sorted((listed.contract for rows in own for listed in rows), key=lambda c: c[:2])
        found = proposals(kept.audit.results, register, catalogue)
        by_row = {proposal.listed: proposal for proposal in found}
        yield from (_line(None, proposal) for proposal in found if proposal.listed is None)
        yield from (_line(contract, by_row.get(contract)) for contract in contracts)

    return kept.remembered("supplies", lambda: {line.id: line for line in work()})


def view(context: Context, text: str, page: int) -> SuppliesView:
    kept = held(context)
    lines, words = list(_lines(kept).values()), list(map(name_key, text.split()))
    if kept.seal:
        lines = [_line(line.listed, None)._replace(remarks=()) for line in lines if line.listed]
    proposed = [line for line in lines if line.proposed]
    found = [line for line in lines if all(word in _searched(line) for word in words)] if words else lines
    return SuppliesView(
        lines=found[(page - 1) * _PAGE_ROWS :][:_PAGE_ROWS],
        found=len(found),
        pages=-(-len(found) // _PAGE_ROWS),
        listed=sum(line.listed is not None for line in lines),
        proposed=len(proposed),
        guessed=sum(
            bool(line.proposal and line.proposal.doubt in ("guessed", "by-file")) for line in proposed
        ),
        stamp=digest(*(line.id for line in proposed)),
        tariffs=choices_in(kept.audit.library.catalogue),
        is_outdated=kept.is_outdated,
    )


def _searched(line: SupplyLine) -> str:
    return name_key(" ".join([*line.cells.values(), line.proposal.file if line.proposal else ""]))


def one(context: Context, line_id: str) -> tuple[SupplyLine, list[Choice], list[tuple[str, str]]]:
    """Return a row, with the tariffs to choose from and their names."""
    kept = held(context)
    catalogue = kept.audit.library.catalogue
    return _chosen(kept, [line_id])[0], choices_in(catalogue), known_names(catalogue)


def _chosen(kept: Held, ids: Sequence[str]) -> list[SupplyLine]:
    lines = _lines(kept)
    if not ids:
        raise ReconcileError(msg("supplies.none-chosen"))
    # Rows are written by their places in the list, which must still be the one that was shown.
    if kept.is_outdated or not lines.keys() >= set(ids):
        raise ReconcileError(msg("supplies.changed"))
    return [lines[line_id] for line_id in dict.fromkeys(ids)]


def _write(folder: Path, lang: str, changes: Sequence[tuple[SupplyLine, Mapping[str, object]]]) -> None:
    with editing(folder, lang) as editor:
        for line, cells in changes:
            if line.listed:
                editor.amend(line.listed, cells)
            else:
                editor.add({**line.proposed, **cells})


def confirm(context: Context, stamp: str) -> Message:
    """Write all that is proposed into the list."""
    kept = held(context)
    ids = [line.id for line in _lines(kept).values() if line.proposed]
    if digest(*ids) != stamp:
        raise ReconcileError(msg("supplies.changed"))
    _write(kept.check.folder, context.lang, [(line, line.proposed) for line in _chosen(kept, ids)])
    return msg("supplies.confirmed", count=len(ids))


def assign(context: Context, ids: Sequence[str], known: str, typed: SupplyRow) -> Message:
    """Give these supplies one utility, contract or department: a tariff that we know, or what was typed."""
    kept = held(context)
    lines, catalogue = _chosen(kept, ids), kept.audit.library.catalogue
    cells: dict[str, str | None] = {**typed.cells()}
    if known:
        cells["utility"], cells["tariff"] = catalogue.names_of(known_tariff(known, catalogue))
    if not cells:
        raise ReconcileError(msg("supplies.nothing-given"))
    _write(kept.check.folder, context.lang, [(line, _without_guess(line, cells)) for line in lines])
    return msg("supplies.assigned", count=len(lines))


def _without_guess(line: SupplyLine, cells: Mapping[str, str | None]) -> dict[str, str | None]:
    """Return the cells for a row. On a new one they displace a guess, which nobody has confirmed."""
    proposal, utility = line.proposal, cells.get("utility")
    if line.listed or proposal is None:
        return dict(cells)
    is_moved = utility and company_key(utility) != company_key(proposal.row.utility or "")
    if proposal.doubt in ("guessed", "by-file") or is_moved:
        return {"utility": proposal.billed.utility, "tariff": proposal.billed.tariff, **cells}
    return dict(cells)


def edit(context: Context, line_id: str, typed: Mapping[str, str]) -> Message:
    """Write the fields that differ from the list's. Saving a row confirms what was proposed on it."""
    kept = held(context)
    [line] = _chosen(kept, [line_id])
    texts = {key: " ".join(typed.get(key, "").split()) for key in EDITED}
    if not any((line.cells | texts)[key] for key in NAMES):
        raise ReconcileError(msg("supplies.needs-name"))
    cells: dict[str, object] = {
        key: text or None for key, text in texts.items() if text != line.cells[key] or key in line.proposed
    }
    for key in cells.keys() & {"opened", "closed"}:
        cells[key] = option_value(CONTRACTS.by_key[key].header(context.lang), cells[key], dates.day)
    option_value(column_name("direct_debit", context.lang), cells.get("direct_debit"), values.flag)
    if line.listed and line.listed.to_confirm:
        cells["to_confirm"] = None
    _write(kept.check.folder, context.lang, [(line, cells)])
    return msg("supplies.saved")


def take_back(context: Context, ids: Sequence[str]) -> Message:
    """Restore what answers replaced on an office's own rows, and take any other row off the list."""
    kept = held(context)
    if not (lines := [line for line in _chosen(kept, ids) if line.listed]):
        raise ReconcileError(msg("supplies.not-yet-listed"))
    with editing(kept.check.folder, context.lang) as editor:
        for line in lines:
            assert line.listed
            if line.answers:
                editor.amend(line.listed, line.answers)
            else:
                editor.remove(line.listed)
    return msg("supplies.taken-back", count=len(lines))


def columns(context: Context, check: KeptCheck, export: str) -> list[list_columns.ListSheet]:
    return list_columns.sheets_of(check, export)


def name_columns(
    context: Context, check: KeptCheck, export: str, named: Sequence[tuple[str, str]]
) -> list[Message]:
    return list_columns.name_columns(check, export, named, context.lang)
