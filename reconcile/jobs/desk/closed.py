"""A kept check whose month is closed. Whatever the page shows of it comes from the filing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from reconcile.audit.review import review
from reconcile.audit.review_lines import GapLine, MissingLine
from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.folder.filings import DECISIONS, Filing
from reconcile.folder.log import DecisionLog
from reconcile.jobs.check import Checked, CheckRequest
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.filed import request_from
from reconcile.jobs.requests import Caller, Sources
from reconcile.jobs.verify import rerun
from reconcile.report.summary import summarise


@dataclass(frozen=True)
class _FiledCheck(KeptCheck):
    filed: CheckRequest

    @property
    def exports(self) -> list[Path]:
        return [export for export in self.filed.exports if isinstance(export, Path)]

    def sources(self) -> Sources:
        return self.filed.sources


@contextmanager
def as_checked(check: KeptCheck) -> Iterator[KeptCheck]:
    """Give the check itself, or once it is closed, one with the exports and sources that were filed."""
    if (filing := check.filing()) is None:
        yield check
        return
    with request_from(filing, None, None) as request:
        yield _FiledCheck(name=check.name, folder=check.folder, path=check.path, filed=request)


def run_filed(filing: Filing, caller: Caller) -> tuple[Checked, DecisionLog]:
    """Return the results and the decisions that were filed. Raise rather than give any others."""
    try:
        with rerun(filing, caller) as (checked, differences):
            # Tariffs are read when they are first asked for, and their files are about to go.
            dict(checked.audit.library.catalogue.editions)
        with filing.unpacked(name for name in filing.hashes if name.startswith(f"{DECISIONS}/")) as folder:
            log = DecisionLog(folder / DECISIONS)
    except ReconcileError as error:
        raise ReconcileError(msg("desk.only-filed", month=filing.month), *causes_of(error)) from None
    if differences:
        why = msg("desk.judged-otherwise", version=filing.version, count=len(differences))
        raise ReconcileError(msg("desk.only-filed", month=filing.month), why)
    log.keep_in_memory()
    return _without_new_lines(checked, log, caller.lang), log


def _without_new_lines(checked: Checked, log: DecisionLog, lang: str) -> Checked:
    """Leave out the findings on no row that an earlier release did not make. All of its own were decided."""
    new = [line for line in checked.review.gaps if not line.is_settled]
    if not new:
        return checked
    many = [line.missing for line in new if isinstance(line, MissingLine)]
    stopped = [line.stopped for line in new if isinstance(line, GapLine)]
    audit = replace(
        checked.audit,
        skipped=None if checked.audit.skipped in many else checked.audit.skipped,
        missing=None if checked.audit.missing in many else checked.audit.missing,
        unlisted=None if checked.audit.unlisted in many else checked.audit.unlisted,
        stopped=[stop for stop in checked.audit.stopped if stop not in stopped],
    )
    reviewed = review(audit, log.notes(lang, audit.role))
    return checked._replace(
        audit=audit, review=reviewed, summary=summarise(audit, reviewed, checked.summary.role)
    )
