"""The auditor's memo: whether a run has one, and what its user should be told of it."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.folder.filings import Filing
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.inputs import run_of
from reconcile.jobs.paper_files import Writer
from reconcile.jobs.requests import Sources


class MemoRequest(NamedTuple):
    materiality: Amount | None
    originals: str | None
    master: Path | None
    sources: Sources
    price_originals: str | None = None
    # The closed months that served as history.
    closed: Sequence[Filing] = ()


def memo_of(
    asked: MemoRequest, audit: Audit, review: Review, files: Sequence[InputFile], lang: str
) -> tuple[Writer | None, list[Message]]:
    """Return its writer, and how to clear the limits that no decision clears; or why there is none."""
    # A plain check does without these.
    from reconcile.report.papers.memo.occasion import revisions_in

    if not (revisions := revisions_in(audit)):
        return None, [msg("memo.none")]
    from reconcile.jobs.master import diff_master
    from reconcile.report.papers.memo.book import write_memo
    from reconcile.report.papers.memo.cautions import has_entered_prices, unknown_subsidies
    from reconcile.report.papers.memo.engagement import Engagement

    since = min(month_of(edition.effective) for edition in revisions).shift(-1)
    closed = sorted((each for each in asked.closed if each.month >= since), key=lambda each: each.month)
    filing = None if asked.master else next(filter(_has_master, reversed(closed)), None)
    master = None
    with filing.unpacked(filing.names("master")) if filing else nullcontext(Path()) as folder:
        if path := folder / filing.names("master")[0] if filing else asked.master:
            exports = [file.path for file in files if file.path and file.role == "export"]
            master, _ = diff_master(path, with_filled_in(asked.sources, exports)[0], None, lang)
    work = Engagement(
        audit,
        review,
        asked.materiality,
        originals=" ".join((asked.originals or "").split()),
        price_originals=" ".join((asked.price_originals or "").split()),
        master=master,
        master_month=filing.month if filing else None,
        closed=closed,
    )
    said = [] if work.originals else [msg("memo.how-originals")]
    if has_entered_prices(audit) and not work.price_originals:
        said.append(msg("memo.how-price-originals"))
    if months := unknown_subsidies(audit):
        said.append(msg("memo.how-subsidy", months=months))
    run = run_of("", files)
    return lambda out: write_memo(out, work, run, lang), said


def _has_master(filing: Filing) -> bool:
    names = filing.names("master")
    return bool(names) and names[0] in filing.hashes and not filing.fault_in(names[0])
