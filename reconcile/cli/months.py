"""The commands that close a month, and look after it afterwards."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reconcile.cli import parts
from reconcile.cli.help import Command, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import calling, finish, session, sources_from, tell, wants_report, warn
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.roles import role_of

if TYPE_CHECKING:
    from reconcile.folder.filings import Filing
    from reconcile.folder.working import WorkingFolder

_NOT_AS_IT_SHOULD_BE = 1
_by = option("--by", metavar="NAME", default="")
_folder = option("--folder", type=PATH, metavar="DIR")
_output = parts.declared("output", help="file")
_csv = parts.declared("csv")


def _working(named: Path | None) -> "WorkingFolder":
    """It speaks in the folder's language from here on."""
    from reconcile.folder.working import working_folder

    folder = working_folder(named)
    session().lang = session().asked or folder.settings().lang or session().lang
    return folder


def _about(filing: "Filing") -> list[Message]:
    said = [
        msg(
            "closing.filing",
            month=filing.month,
            number=filing.number,
            time=f"{filing.at:%Y-%m-%d %H:%M}",
            by=filing.by,
            seal=filing.seal[:16],
        )
    ]
    if count := filing.summary.get("accepted_likely_right"):
        said.append(msg("closing.accepted-likely", count=count))
    if held := filing.other_months:
        said.append(held)
    if reopening := filing.reopening:
        time = f"{reopening.at:%Y-%m-%d %H:%M}"
        said.append(msg("closing.reopening", time=time, by=reopening.by, reason=reopening.reason))
    return said


@click.command(cls=Command, help="close")
@parts.exports
@option("--month", metavar="YYYY-MM", help="closing-month")
@parts.together(_by, parts.options_of("close", output={"help": "file"}))
@option("--no-report", is_flag=True, help="no-open-report")
@parts.together(parts.no_settings, parts.language)
def close(exports: tuple[Path, ...], month: str | None, by: str, no_report: bool, **options: Any) -> int:
    from reconcile.folder.working import find_folder
    from reconcile.jobs.check import CheckRequest, new_notices
    from reconcile.jobs.close import CloseRequest, run_close
    from reconcile.report.text.terminal import print_summary

    beside = wants_report(no_report, options["output"])
    sources = sources_from(options, exports)
    check = CheckRequest(exports, sources, beside=beside, folder=find_folder(exports), **options)
    with calling() as caller:
        done, named, filing, reasons = run_close(CloseRequest(check, month, by), caller)
    session().kept.append(done)
    warn((said for said in done.summary.standing(done.audit.warnings) if said not in reasons), caller.lang)
    print_summary(done.summary, caller.lang)
    status = finish(new_notices(done), done.written, None, False, filing is None)
    print()
    if filing:
        tell(msg("closing.closed", month=named, folder=str(filing.path)), *_about(filing))
    else:
        tell(msg("closing.refused", month=named or msg("closing.the-month")), *reasons)
    return status


@click.command(cls=Command, help="months")
@parts.together(_folder, parts.language)
def months(folder: Path | None) -> None:
    from reconcile.folder.working import gone_from

    working = _working(folder)
    states = working.months()
    for state in states:
        tell(msg(f"closing.month-{state.name}", month=state.month))
        tell(*(msg("closing.item", what=said) for filing in state.filings for said in _about(filing)))
    tell(*(gone.message for gone in gone_from([filing for state in states for filing in state.filings])))
    tell(*(vanished := working.vanished()).values())
    if not (states or vanished):
        tell(msg("closing.no-months"))


@click.command(cls=Command, help="verify")
@click.argument("name", metavar="[MONTH|FILING]", required=False)
@option("--no-rerun", is_flag=True)
@parts.together(_output, _csv, _folder, parts.language)
def verify(
    name: str | None, no_rerun: bool, output: Path | None, csv: Path | None, folder: Path | None
) -> int:
    from reconcile.jobs.verify import VerifyRequest, filings_named, run_verify

    if (output or csv) and (no_rerun or not name):
        raise ReconcileError(msg("closing.outputs-of-one"))
    is_path = name and Path(name).is_dir()
    filings, gone = filings_named(name, folder if is_path else _working(folder).path)
    status = _NOT_AS_IT_SHOULD_BE if gone else 0
    for filing in filings:
        outputs = (output, csv) if filing is filings[-1] else (None, None)
        with calling() as caller:
            verified = run_verify(VerifyRequest(filing, not no_rerun, *outputs), caller)
        tell(*_about(filing), *verified.notices)
        if verified.faults:
            tell(msg("closing.spoilt"))
            status = _NOT_AS_IT_SHOULD_BE
        tell(*(msg("closing.item", what=said) for said in (*verified.faults, *verified.differences)))
        finish((), verified.written, None, False, False)
    tell(*gone)
    return status


@click.command(cls=Command, help="reopen")
@click.argument("month", metavar="MONTH")
@option("--reason", required=True, metavar="TEXT")
@parts.together(_by, _folder, parts.language)
def reopen(month: str, reason: str, by: str, folder: Path | None) -> None:
    from reconcile.jobs import close as job

    working = _working(folder)
    kept = job.reopen(month, reason, folder=working.path, by=by, lang=session().lang)
    tell(msg("closing.reopened", month=job.month_named(month), folder=str(kept)))


@click.command(cls=Command, help="claims")
@click.argument("names", metavar="[ITEM]...", nargs=-1)
@option("--mark", type=click.Choice(("sent", "settled", "waived", "open", "refund", "rebill")))
@option("--on", metavar="DATE")
@option("--amount", metavar="YEN", help="answer-amount")
@option("--csv", type=PATH, metavar="FILE", help="claims-csv")
@parts.together(_by, _folder, parts.language)
def claims(
    names: tuple[str, ...],
    mark: Any,
    on: str | None,
    amount: str | None,
    csv: Path | None,
    by: str,
    folder: Path | None,
) -> None:
    from datetime import date

    from reconcile.intake.tables import dates, values
    from reconcile.jobs import claims as job
    from reconcile.jobs.inputs import option_value
    from reconcile.report.text.claims import print_claims

    working = _working(folder)
    if bool(names) != bool(mark):
        raise ReconcileError(msg("claim.mark-and-items"))
    with calling() as caller:
        filed, log = job.filed_claims(working, caller), working.log()
        if mark:
            day = option_value("--on", on, dates.day) or date.today()
            marking = job.Marking(mark, day, option_value("--amount", amount, values.price), by)
            count = job.mark(log, job.named(filed, names), marking)
            tell(msg("claim.marked", count=count) if count else msg("claim.unchanged"))
        listed = job.as_marked(filed, log)
        written = csv and job.write_list(listed, csv, caller.lang)
    last = working.last_filings()[-1:]
    print_claims(listed, role_of(last[0].summary.get("role")) if last else None, session().lang)
    tell(*(msg("claim.as-of", month=filing.month) for filing in last))
    if written:
        tell(msg("claim.wrote-csv", file=str(written)))
