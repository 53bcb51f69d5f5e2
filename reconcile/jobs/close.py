"""`close`: files a finished month in the working folder, or says why it is not finished."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import reconcile
from reconcile.audit.decided import by_state
from reconcile.audit.review import Review, review
from reconcile.audit.run_month import months_read
from reconcile.core.exact import plain
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, msg, say
from reconcile.core.months import Month
from reconcile.folder.drafts import current_user
from reconcile.folder.filings import REPORT, RESULTS, Filing
from reconcile.folder.working import WorkingFolder, working_folder
from reconcile.intake.tables import dates
from reconcile.jobs.check import (
    Checked,
    CheckRequest,
    Examined,
    examine,
    report_beside,
    result_of,
    write_outputs,
)
from reconcile.jobs.desk.checks import RECORD_FILE
from reconcile.jobs.exports import Audited
from reconcile.jobs.filed import file_decisions, file_inputs
from reconcile.jobs.history.digest import prepare_digest
from reconcile.jobs.history.filed_books import file_books
from reconcile.jobs.history.filed_month import Libraries, misread_meters, typed_amounts, wrong_invoices
from reconcile.jobs.history.needed import open_since, read_from
from reconcile.jobs.inputs import call_text, job, option_value
from reconcile.jobs.notes import feed_log
from reconcile.jobs.outcomes import CheckResult
from reconcile.jobs.requests import Caller, File, takes_options
from reconcile.report.papers.dues import dues_of
from reconcile.report.text.decisions import reasons_not_to_close


@dataclass(frozen=True)
class CloseRequest:
    """Named outputs are written, and the report `beside` if it exists or the month stays open."""

    check: CheckRequest
    month: Month | str | None = None
    by: str = ""


class Closing(NamedTuple):
    checked: Checked
    month: Month | None
    # None if it was refused, and then there are reasons.
    filing: Filing | None
    reasons: list[Message]


@dataclass(frozen=True)
class CloseResult:
    """The `month` as YYYY-MM; the `filing`'s folder if `closed`, or else the `reasons`; and the `check`."""

    closed: bool
    month: str | None
    filing: Path | None
    reasons: tuple[str, ...]
    check: CheckResult


@takes_options
def close(
    *exports: File | Iterable[File],
    folder: File | None = None,
    month: str | None = None,
    by: str = "",
    lang: str | None = None,
    **options: Any,
) -> CloseResult:
    """Close a month in its working folder, under that folder's settings. An unfinished one stays open."""
    with job(lang):
        asked = CheckRequest.of(exports, options)
        working = working_folder(folder, [export for export in asked.exports if isinstance(export, Path)])
        settings = working.settings()
    with job(lang or settings.lang) as language:
        check = asked.under(settings)
        command = call_text("close", *asked.exports, options=(asked, asked.sources))
        checked, named, filing, reasons = run_close(CloseRequest(check, month, by), Caller(language, command))
        return CloseResult(
            filing is not None,
            str(named) if named else None,
            filing.path if filing else None,
            tuple(reason.text(language) for reason in reasons),
            result_of(checked, language),
        )


def signer(by: str, lang: str) -> str:
    """Return the name that was given. A login is no person's name, and says so."""
    return by.strip() or say("closing.login", lang, name=current_user())


def month_named(month: Month | str | None) -> Month | None:
    named: Month | None = month if isinstance(month, Month) else option_value("--month", month, dates.month)
    return named


def run_close(request: CloseRequest, caller: Caller) -> Closing:
    check, month = request.check, month_named(request.month)
    if (folder := check.working_folder) is None:
        raise ReconcileError(msg("closing.no-folder"))
    if not all(isinstance(export, Path) for export in (*check.exports, *check.sources.history)):
        raise ReconcileError(msg("closing.needs-files"))
    if month:
        folder.month(month).require_open()
    examined = examine(check, caller)
    return _close(request, caller, examined, folder, month)


def _close(
    request: CloseRequest, caller: Caller, examined: Examined, folder: WorkingFolder, month: Month | None
) -> Closing:
    check, audit = request.check, examined.audited.audit
    reasons = reasons_not_to_close(audit, examined.review)
    read, usual = months_read(audit.results), audit.month
    if month and usual and month not in read:
        doubt = msg("carried.other-month", month=month, read=usual)
        # Bills may go by the next month, in which they are sent, or the last, in which the gas was used.
        if any(abs(month.since(other)) == 1 for other in read) or (not read and month >= usual):
            audit = replace(audit, warnings=[doubt, *audit.warnings] if read else audit.warnings)
            examined = examined._replace(audited=examined.audited._replace(audit=audit))
        else:
            reasons.append(doubt)
    elif usual and not (month or read) and folder.month(usual).filing:
        raise ReconcileError(msg("carried.only-corrections", month=usual))
    if (month := month or usual) is None:
        return Closing(
            write_outputs(check, caller, examined), None, None, [*reasons, msg("closing.no-month")]
        )
    state = folder.month(month)
    state.require_open()
    reasons = [*_filed_already(examined.audited, month), *reasons]
    if reasons:
        return Closing(write_outputs(check, caller, examined), month, None, reasons)
    # Before the filing, so that a run which fails has never closed the month.
    superseded = [*examined.superseded, *_earlier_reports(examined)]
    # A report that is there already would go on saying that the month cannot be closed.
    report = examined.report if examined.report and examined.report.exists() else check.output
    last = examined._replace(report=report, superseded=superseded, asks_for_rates=False)
    checked = write_outputs(check, caller, last)
    by = signer(request.by, caller.lang)
    fill = partial(_fill, check=check, caller=caller, examined=examined, folder=folder, month=month, by=by)
    filing = folder.file(state, fill, examined.audited.served, by)
    libraries = Libraries(audit.library, examined.audited.files, check.sources)
    prepare_digest(filing, libraries)
    return Closing(checked, month, filing, [])


def _filed_already(audited: Audited, month: Month) -> Iterator[Message]:
    """Yield why these bills or this month cannot be filed, whatever is decided."""
    if (closed := audited.audit.history.rechecked) not in (None, month):
        yield msg("carried.filed-again", closed=closed, month=month)
    for filing, _ in audited.served:
        if filing.is_excerpt and filing.month == month and not filing.reopening:
            yield msg("carried.gone-other-bills", month=month, place=filing.id.place)


def _earlier_reports(examined: Examined) -> Iterator[Path]:
    """Yield where a check of these exports, of one of them or of their folder, has its report."""
    files = [file.path for file in examined.audited.files if file.path and file.role == "export"]
    for lang in LANGUAGES:
        yield from (report_beside(file, lang) for file in files)
        for folder in dict.fromkeys(file.parent for file in files):
            yield report_beside(folder, lang)
            if (folder / RECORD_FILE).is_file():
                yield folder / say("desk.report-name", lang)


def _fill(
    staged: Path,
    check: CheckRequest,
    caller: Caller,
    examined: Examined,
    folder: WorkingFolder,
    month: Month,
    by: str,
) -> dict[str, Any]:
    audited, reviewed = examined.audited, examined.review
    options = file_inputs(staged, check, audited.files, audited.audit.books)
    audit = replace(
        audited.audit, notices=[msg("closing.filed-copy", month=month, by=by), *audited.audit.notices]
    )
    # What else was asked for has been written already, outside the filing.
    outputs: dict[str, Any] = dict.fromkeys(check.side_outputs)
    outputs |= {"output": staged / REPORT, "csv": staged / RESULTS}
    write_outputs(
        replace(check, **outputs),
        caller,
        Examined(audited._replace(audit=audit), reviewed, staged / REPORT, None, asks_for_rates=False),
    )
    # A long run gives other people time to decide otherwise.
    log = folder.log()
    feed_log(folder, log)
    if log.problems or _decided(review(audit, log.notes(caller.lang, audit.role))) != _decided(reviewed):
        raise ReconcileError(msg("closing.decided-meanwhile"))
    file_decisions(staged, audit, reviewed, log, caller.lang)
    totals = audit.totals
    summary = {
        "open_since": open_since(
            audit, [due.result for due in dues_of(audit, reviewed) if due.followed.is_open and due.is_listed]
        ),
        "role": audit.role,
        **file_books(staged, audit, reviewed),
        "typed": typed_amounts(reviewed),
        "read_from": read_from(audit, month),
        "months": {str(read): count for read, count in sorted(months_read(audit.results).items())},
        "invoices": wrong_invoices(reviewed),
        "misread": misread_meters(reviewed),
        "bills": totals.bills.rows,
        "billed": plain(totals.bills.billed),
        "statuses": {status.value: tally.rows for status, tally in totals.by_status.items() if tally.rows},
        "decisions": {
            str(state): {
                "findings": found.findings,
                **{key: plain(yen) for key, yen in found.yen.in_order()},
            }
            for state, found in by_state(reviewed).items()
        },
    }
    if likely_right := sum(found.likely_right for found in by_state(reviewed).values()):
        summary["accepted_likely_right"] = likely_right
    if check.left_out:
        summary["left_out"] = list(check.left_out)
    return {"version": reconcile.__version__, "lang": caller.lang, "summary": summary, "options": options}


def _decided(reviewed: Review) -> dict[object, object]:
    states: dict[object, object] = {line.key: (line.state, line.typed_yen) for line in reviewed.all_lines}
    return states | {"marks": reviewed.marks}


def reopen(
    month: str, reason: str, *, folder: File | None = None, by: str = "", lang: str | None = None
) -> Path:
    """Reopen a closed month. Returns the folder of its earlier filing, which is kept."""
    with job(lang) as language:
        if (named := month_named(month)) is None:
            raise ReconcileError(msg("closing.no-month"))
        return working_folder(folder).reopen(named, reason, signer(by, language)).path
