"""`tariffs diff`: a billing system's master of rates against the tariffs."""

from pathlib import Path

from reconcile.audit.master.compare import Comparison, compare_master
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.formats.files import open_file
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tariffs.master import read_master
from reconcile.jobs.inputs import known_tariff, load_rates
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.jobs.requests import Sources
from reconcile.report.text.master import write_differences


def diff_master(
    path: Path, sources: Sources, csv: Path | None, lang: str
) -> tuple[Comparison, list[Message]]:
    """Return what was found, and what there is to say of the tariffs and of the CSV."""
    if not path.exists():
        raise ReconcileError(msg("file.not-found", file=str(path)))
    source = open_file(path)
    rates = load_rates(sources, but_for=source.sha256)
    library = rates.library
    if csv:
        inputs = (path, sources.mapping, *(file.path for file in rates.files))
        require_writable(csv, filter(None, inputs))
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    default = known_tariff(sources.tariff, library.catalogue) if sources.tariff else None
    found = compare_master(read_master(source, path, renaming, library.prices), path.name, library, default)
    said = list(rates.notices)
    if csv:
        with Outputs(lang) as outputs:
            outputs.draft(csv, lambda out: write_differences(out, found, lang))
        said += [*outputs.notices, msg("cli.wrote", file=str(outputs.written[csv]))]
    return found, said
