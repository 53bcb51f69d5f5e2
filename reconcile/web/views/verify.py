"""Closed months, held against what was filed."""

from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of
from reconcile.folder.filings import Filing
from reconcile.jobs.verify import Verified, VerifyRequest, filings_named, run_verify
from reconcile.web.worker import Context


class VerifyView(NamedTuple):
    # The latest first.
    filings: list[tuple[Filing, Verified]]
    # Those that should be there, and are not.
    gone: list[Message]


def verified(context: Context, folder: Path, month: str) -> VerifyView:
    """Verify one month's filings, or with no month all the folder's. One that fails stops no other."""
    filings, gone = filings_named(month or None, folder)
    found = []
    for filing in reversed(filings):
        try:
            found.append((filing, run_verify(VerifyRequest(filing), context.caller)))
        except ReconcileError as error:
            found.append((filing, Verified(faults=list(causes_of(error)))))
    return VerifyView(found, gone)
