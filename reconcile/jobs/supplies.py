"""`supplies`: the contract list, drafted from bills."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reconcile.audit.contracts.proposals import proposals
from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.folder.drafts import scratch_folder
from reconcile.intake.bills.list_reader import read_contracts
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.inputs import job
from reconcile.jobs.loading import Loaded, load
from reconcile.jobs.outputs import Outputs, free_name, require_writable
from reconcile.jobs.requests import Caller, Exports, File, Request, Sources, takes_options
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame


class DraftedList(NamedTuple):
    path: Path
    said: list[Message]
    warnings: list[Message]


@takes_options
def supplies(*exports: Exports, output: File, lang: str | None = None, **options: Any) -> Path:
    """Draft the contract list from bills, as a workbook or as CSV. The rows of `contracts` are kept in it."""
    with job(lang) as language:
        request = Request.of(exports, options)
        return run_supplies(request.exports, request.sources, Path(output), Caller(language)).path


def run_supplies(
    exports: Sequence["Path | DataFrame"], sources: Sources, output: Path | None, caller: Caller
) -> DraftedList:
    # openpyxl is slow to load, and `import reconcile` may pass through here.
    from reconcile.report.list_draft import draft_into
    from reconcile.report.list_editor import ListEditor, write_blank_list

    loaded, lang = load(exports, sources), caller.lang
    path = output or _beside(loaded, lang)
    _require_free(path, loaded)
    done = audit_exports(loaded, caller).audit
    register, catalogue = loaded.scope.contracts, done.library.catalogue
    if not (found := proposals(done.results, register, catalogue)):
        raise ReconcileError(msg("supplies.none-named"))
    if len(found) >= EXCEL_ROWS // 2:
        raise ReconcileError(msg("supplies.too-many", count=len(found)))
    with scratch_folder() as place:
        if not (register and (earlier := loaded.sources.contracts)):
            write_blank_list(earlier := place / path.name, lang)
        editor = ListEditor(earlier, loaded.terms.renaming, lang)
    in_doubt = draft_into(editor, found, catalogue, lang)
    with Outputs(lang) as outputs:
        outputs.draft(path, partial(editor.save, suffix=path.suffix))
        outputs.withdraw(path, is_expendable=True)
    added = sum(proposal.listed is None for proposal in found)
    path = outputs.written[path]
    said = [msg("supplies.drafted", file=str(path), added=added, kept=len(editor.contracts))]
    if in_doubt:
        said.append(msg("supplies.in-doubt", count=in_doubt))
    return DraftedList(path, [*said, msg("supplies.how-to-use")], [*done.left_out, *outputs.notices])


def _beside(loaded: Loaded, lang: str) -> Path:
    first = loaded.given[0].resolve()
    return free_name(first.with_name(f"{first.stem}_{say('template.sheet-contracts', lang)}.xlsx"))


def _require_free(path: Path, loaded: Loaded) -> None:
    """Refuse any file that is there, but for a list with no rows, which a new working folder has."""
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise ReconcileError(msg("file.suffix", file=str(path), suffix=".xlsx / .csv"))
    require_writable(path, [other for other in loaded.paths if other != loaded.sources.contracts])
    try:
        is_taken = path.exists() and path.stat().st_size and read_contracts(path, loaded.terms.renaming)[0]
    except ReconcileError:
        raise ReconcileError(msg("file.exists", file=str(path))) from None
    if is_taken:
        raise ReconcileError(msg("supplies.not-overwritten", file=str(path)))
