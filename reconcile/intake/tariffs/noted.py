"""Lays what a notice prints around its tables over the notice that its rows gave."""

from collections.abc import Sequence
from dataclasses import replace

from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_wording import ANSWER_LABEL
from reconcile.intake.tariffs.printed_notes import DEDUCTION, PRINTED_ADJUSTMENT, Deduction
from reconcile.rating.deductions import in_doubt, less_subsidy
from reconcile.tariff.notices import Notice
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition

_DIRECT_DEBIT = "口座振替割引"


def noted_figures(records: Sequence[Record], names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Return the discount for direct debit that a note gives, unless one of `names` is that already."""
    yen = next(filter(None, (said.direct_debit for said in _deductions(records))), None)
    if yen is None or any("口座" in name for name in names):
        return {}
    return {_DIRECT_DEBIT: (int(yen),) * len(records)}


def as_noted(notice: Notice, records: Sequence[Record], edition: Edition) -> tuple[Notice, list[Message]]:
    """Return it with its adjustment, and less what its notes take off; and what the user is to be told."""
    notice = replace(notice, adjustment=_adjustment(notice, records))
    deductions = [said for said in _deductions(records) if said != Deduction()]
    if not deductions:
        return notice, []
    names = [*notice.figures, *(rule.name for rule in edition.rules)]
    known = [key.removesuffix("率").removesuffix("単価") for key in map(header_key, filter(None, names))]
    strange = [
        note
        for said in deductions
        for note in said.discounts
        if not any(name != "割引" and name in header_key(note) for name in known)
    ]
    unclear = [said for said in deductions if said.unclear]
    figures = {said.yen for said in deductions} - {0}
    if strange or unclear or len(figures) > 1:
        notes = [*strange, *(said.unclear for said in unclear), "/".join(sorted(map(str, figures)))]
        question = msg(
            "notices.unclear-note",
            file=notice.file,
            month=notice.month,
            note=notes[0][:120],
            label=ANSWER_LABEL,
        )
        if not (strange or figures) and all(said.is_bare_mention for said in unclear):
            return replace(notice, unclear_subsidy=question), []
        return in_doubt(notice, question), [question]
    if not figures:
        return notice, []
    if (yen := figures.pop()) is None:
        return replace(notice, lacks_subsidy=True), []
    return less_subsidy(notice, yen, edition), []


def _deductions(records: Sequence[Record]) -> list[Deduction]:
    return [said for record in records if (said := record.get(DEDUCTION))]


def _adjustment(notice: Notice, records: Sequence[Record]) -> Adjustment | None:
    """Return the one that every row shows, on the basis of tax that the notice is priced on."""
    before_tax = bool(notice.before_tax)
    found = [(record.get(PRINTED_ADJUSTMENT) or {}).get(before_tax) for record in records]
    adjustment: Adjustment | None = found[0]
    if adjustment is None or any(each != adjustment for each in found):
        return None
    return adjustment._replace(source=notice.source, illustrative=notice.illustrative, before_tax=before_tax)
