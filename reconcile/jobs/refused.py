"""An export that could not be read, as the run lists it: with its one question or remedy."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.intake.bills.exports import Export
from reconcile.intake.tables.left_out import REFUSED, LeftOut, Suspect
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.desk.drops import kind_of
from reconcile.jobs.inputs import load_rates
from reconcile.jobs.requests import Sources

_MOST_CAUSES = 3


def refused_file(export: Export, causes: Sequence[Message], sources: Sources) -> InputFile:
    path = export.content if isinstance(export.content, Path) else None
    why = (path and _why_no_bills(path, sources)) or _in_one(causes)
    left = LeftOut(export.name, "", msg(REFUSED, file=export.name, why=why), suspects=(Suspect(),))
    return InputFile("unread", export.name, "", left_out=[left], path=path)


def _why_no_bills(path: Path, sources: Sources) -> Message | None:
    """Return what to do with a file of another kind, which must not be asked for an export's columns."""
    with suppress(ReconcileError):
        if (kind := kind_of(path, sources)) == "contracts":
            return msg("refused.contracts", file=path.name)
        if kind in ("tariffs", "prices"):
            try:
                if kind == "prices":
                    load_rates(replace(sources, prices=(*sources.prices, path)))
                else:
                    load_rates(replace(sources, tariffs=(*sources.tariffs, path)))
            except ReconcileError as error:
                return msg("refused.bad-rates", why=_in_one(causes_of(error)))
            return msg("refused.rates", file=path.name, folder=kind)
    return None


def _in_one(causes: Sequence[Message]) -> Message:
    return reduce(lambda first, then: msg("refused.and", first=first, next=then), causes[:_MOST_CAUSES])
