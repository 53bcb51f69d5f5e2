"""All that a job which takes bills reads before the bills: its rates, its terms and its list of files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reconcile.audit.judging import Scope
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import Month
from reconcile.core.scan_folders import scan_with
from reconcile.folder.settings import FIGURES
from reconcile.folder.working import WorkingFolder
from reconcile.intake.bills.exports import Export, each_once, list_exports
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.history.reading import list_history
from reconcile.jobs.inputs import Rates, Terms, load_rates, load_terms, option_value
from reconcile.jobs.options import OPTIONS, SOURCE_OPTIONS
from reconcile.jobs.requests import Sources
from reconcile.jobs.transcripts import Transcripts

if TYPE_CHECKING:
    from pandas import DataFrame


class Loaded(NamedTuple):
    """All that is small enough to read before the work starts."""

    sources: Sources
    exports: list[Export]
    rates: Rates
    terms: Terms
    scope: Scope
    files: list[InputFile]
    history: list[Export]
    # The paths as they were given, folders among them, and the job's other inputs.
    given: Sequence[Path] = ()
    others: Sequence[Path] = ()
    # Its closed months are history too.
    folder: WorkingFolder | None = None
    # A check skips the closed bills that a ledger lists again. An analysis of the ledger wants them all.
    skips_closed: bool = False
    payments: Sequence[Path] = ()
    # Bills and payments after this month are left for a later run.
    through: Month | None = None

    @property
    def paths(self) -> list[Path]:
        exports = (e.content for e in (*self.exports, *self.history) if isinstance(e.content, Path))
        return [*exports, *self.payments, *(file.path for file in self.files if file.path)]


def load(
    exports: Sequence["Path | DataFrame"],
    sources: Sources,
    not_exports: Sequence[Path] = (),
    folder: WorkingFolder | None = None,
) -> Loaded:
    """`not_exports` are the job's other inputs, which a folder of exports may hold as well."""
    if not exports:
        raise ReconcileError(msg("option.no-export"))
    if folder is None and sources.settings and sources.settings.file.path:
        folder = WorkingFolder(sources.settings.file.path.parent)
    models = sources.settings.scan_models if sources.settings else None
    scan_with(models, folder.path if folder and not folder.read_only else None)
    sources, our_sheets, picked_up = with_filled_in(sources, exports)
    payments: list[Path] = []
    if sources.payments:
        from reconcile.jobs.payments import list_payments  # A plain check does without it.

        payments = list_payments(sources.payments)
    not_exports, rates = [*not_exports, *our_sheets, *payments, *sources.payments], load_rates(sources)
    rates.notices.extend(picked_up)
    terms = load_terms(sources, rates.library.catalogue)._replace(transcripts=Transcripts.in_folder(folder))
    files = [*rates.files, *terms.files]
    others = [*(file.path for file in files if file.path), *not_exports]
    own = list_exports(exports, [*others, *(item for item in sources.history if isinstance(item, Path))])
    own = each_once(own, terms.renaming.irrelevant)
    own = [export for export in own if export.content not in payments]
    history = list_history(sources.history, own, others)
    given = [*(export for export in exports if isinstance(export, Path)), *sources.tariffs, *sources.prices]
    used = [*not_exports, *(e.content for e in history if isinstance(e.content, Path))]
    used += [item for item in sources.history if isinstance(item, Path)]
    scope = Scope(terms.default, (), terms.contracts, terms.renaming, **_figures(sources))
    return Loaded(sources, own, rates, terms, scope, files, history, given, used, folder, payments=payments)


def _figures(sources: Sources) -> dict[str, Any]:
    """Return the figures that were set, by their names."""
    read = {
        name: option_value(f"--{OPTIONS[name].dashed}", getattr(sources, name), parse)
        for name, parse in FIGURES.items()
        if name in SOURCE_OPTIONS
    }
    return {name: figure for name, figure in read.items() if figure is not None}
