"""Closed months, held against what was filed."""

from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, say, show
from reconcile.folder.filings import Filing
from reconcile.jobs.verify import Verified, VerifyRequest, filings_named, run_verify
from reconcile.report.text.rows import write_csv
from reconcile.web.worker import Context


class VerifyView(NamedTuple):
    # The latest first.
    filings: list[tuple[Filing, Verified]]
    # Those that should be there, and are not.
    gone: list[Message]
    at: datetime


def verified(context: Context, folder: Path, month: str) -> VerifyView:
    """Verify one month's filings, or with no month all the folder's. One that fails stops no other."""
    filings, gone = filings_named(month or None, folder)
    found = []
    for filing in reversed(filings):
        try:
            found.append((filing, run_verify(VerifyRequest(filing), context.caller)))
        except ReconcileError as error:
            found.append((filing, Verified(faults=list(causes_of(error)))))
    return VerifyView(found, gone, datetime.now())


def as_csv(view: VerifyView, lang: str) -> bytes:
    """Return it as a record to file: a line for each filing, with its seal and all that was said of it."""
    at, spoilt = f"{view.at:%Y-%m-%d %H:%M}", say("page.verify-spoilt", lang)
    rows = [(at, "", "", "", spoilt, said.text(lang), "") for said in view.gone]
    for filing, found in view.filings:
        said = [msg("page.month-reopened")] if filing.reopening else []
        rows.append(
            (
                *(at, show(filing.month, lang), filing.by, f"{filing.at:%Y-%m-%d %H:%M}"),
                spoilt if found.faults else say("page.verify-intact", lang),
                "\n".join(
                    each.text(lang) for each in (*said, *found.faults, *found.notices, *found.differences)
                ),
                filing.seal,
            )
        )
    write_csv(out := BytesIO(), say("page.verify-heads", lang).split(","), iter(rows))
    return out.getvalue()
