"""`extract`: the invoices in PDFs and pictures, as an export table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.scan_folders import scan_with
from reconcile.folder.working import working_folder
from reconcile.intake.bills.exports import each_once, export_finder, list_exports
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.documents.pages import DOCUMENT_SUFFIXES
from reconcile.intake.formats.files import holds_pages
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.left_out import Suspect
from reconcile.jobs.inputs import job
from reconcile.jobs.outputs import write_new
from reconcile.jobs.requests import Caller, File, Sources, paths, sources_of
from reconcile.jobs.transcripts import Transcripts
from reconcile.report.extract import Line, line_of, write_extract_csv, write_extract_workbook

_WRITERS = {".xlsx": write_extract_workbook, ".csv": write_extract_csv}


class Extracted(NamedTuple):
    bills: int
    # The rows that are not to be relied on.
    in_doubt: int
    # Each page and file that gave no bill, and why.
    left_out: list[Message]


@dataclass(frozen=True)
class ExtractResult:
    """The table's `path`; how many `bills` it has, and rows `in_doubt`; and each page that gave no bill."""

    path: Path
    bills: int
    in_doubt: int
    left_out: tuple[str, ...]


def extract(
    *documents: File | Iterable[File],
    output: File,
    folder: File | None = None,
    mapping: File | None = None,
    lang: str | None = None,
) -> ExtractResult:
    """Write the invoices of PDFs and pictures as a table. A working `folder`'s corrections are honoured."""
    with job(lang) as language:
        sources = sources_of(mapping=mapping).under(working_folder(folder).settings() if folder else None)
        done = run_extract(
            [path for each in documents for path in paths(each)], sources, Path(output), Caller(language)
        )
        left_out = tuple(message.text(language) for message in done.left_out)
        return ExtractResult(Path(output), done.bills, done.in_doubt, left_out)


def run_extract(given: Sequence[Path], sources: Sources, output: Path, caller: Caller) -> Extracted:
    if output.suffix.lower() not in _WRITERS:
        raise ReconcileError(msg("file.suffix", file=str(output), suffix=".xlsx / .csv"))
    if output.exists():  # It may have been typed in since, and a scan takes long to read.
        raise ReconcileError(msg("file.exists", file=str(output)))
    settings = sources.settings
    folder = settings.file.path.parent if settings and settings.file.path else None
    scan_with(settings.scan_models if settings else None, folder)
    renaming = read_mapping(sources.mapping)[0] if sources.mapping else Renaming()
    found, skipped = {}, []
    for export in each_once(list_exports(given, ()), renaming.irrelevant):
        if export.copy_of:
            skipped.append(msg("notice.same-content", file=export.name, other=export.copy_of))
        elif renaming.irrelevant.covers(export.name):
            skipped.append(msg("source.mark", mark=export.name, what=msg("left.declared")))
        elif isinstance(path := export.content, Path) and (holds_pages(path) or _is_named_as_document(path)):
            found[export.name] = path
        else:
            skipped.append(msg("source.not-a-document", file=export.name))
    done = write_extract(found, Transcripts(folder), renaming, output, caller)
    return done._replace(left_out=[*skipped, *done.left_out])


def _is_named_as_document(path: Path) -> bool:
    return path.suffix.lower() in DOCUMENT_SUFFIXES and not path.is_dir()


def write_extract(
    found: Mapping[str, Path], transcripts: Transcripts, renaming: Renaming, output: Path, caller: Caller
) -> Extracted:
    """Whatever may hide a bill gets a row, so that the table is never cleared where the documents are not."""
    lines, left_out, finders = list[Line](), list[Message](), {}
    for done, (name, path) in enumerate(found.items()):
        caller.progress("progress.reading", done / len(found))
        if (scopes := renaming.scopes_of(name)) not in finders:
            finders[scopes] = export_finder(False, False, renaming.for_file(name))
        try:
            transcript = transcripts.of(path, name)
        except ReconcileError as error:
            left_out += causes_of(error)
            lines.append(Line(name, None, left_out[-1]))
            continue
        document = transcript.document(finders[scopes])
        lines += (line_of(name, invoice, transcript, finders[scopes]) for invoice in document.invoices)
        for number, reason, may_hold_bills in document.other_pages:
            left_out.append(msg("source.on-page", file=name, page=str(number), what=reason))
            if may_hold_bills and not renaming.irrelevant.covers(name, "", Suspect(number)):
                # How to install the reader of scans is no matter for a cell.
                short = msg("source.needs-extra-short") if reason.key == "scan.needs-extra" else reason
                lines.append(Line(name, number, short))
        for figure, bills_sum, _ in (cover for cover in document.covers if cover.found != cover.figure.value):
            lines.append(
                Line(name, figure.page, msg("source.cover-differs", stated=figure.value, found=bills_sum))
            )
    if not (bills := sum(bool(line.figures) for line in lines)):
        raise ReconcileError(*left_out or [msg("source.no-documents")])
    write_new(output, partial(_WRITERS[output.suffix.lower()], lines=lines, lang=caller.lang))
    return Extracted(bills, sum(line.doubt is not None for line in lines), left_out)
