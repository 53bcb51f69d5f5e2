"""Lays what a notice prints around its tables over the notice that its rows gave."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.text import header_key
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_answers import Means, NoteAnswer, NoteQuestion, answer_to, figures_of
from reconcile.intake.tariffs.printed_notes import DEDUCTION, PRINTED_ADJUSTMENT, Deduction
from reconcile.rating.deductions import in_doubt, less_subsidy
from reconcile.tariff.notices import DISCOUNT_PERCENT, Notice
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition

_LONGEST_NOTE = 120


class Notes:
    """What a notice's notes come to, with the user's answers to those that are unclear."""

    def __init__(
        self,
        records: Sequence[Record],
        columns: Iterable[str],
        edition: Edition,
        answers: Sequence[NoteAnswer],
    ) -> None:
        self._records, self._edition, self._columns = records, edition, list(columns)
        self._deductions = deductions = _deductions(records)
        self._per_m3 = {said.yen for said in deductions} - {0}
        self._by_option: dict[str, Amount] = {o: yen for said in deductions for o, yen in said.by_option}
        self._percent: Amount = 0
        self._open: list[NoteQuestion] = []
        names = [*self._columns, *(rule.name for rule in edition.rules)]
        known = [key.removesuffix("率").removesuffix("単価") for key in map(header_key, filter(None, names))]
        unclear = {
            note: min(figures) if len(figures := figures_of(note)) == 1 else None
            for said in deductions
            for note in said.discounts
            if not any(name != "割引" and name in header_key(note) for name in known)
        }
        unclear |= {said.unclear: said.figure for said in deductions if said.unclear}
        for note, figure in unclear.items():
            self._settle(note, figure, answers)
        if len(self._per_m3) > 1 and not self._open:
            rivals, self._per_m3 = self._per_m3, set()
            self._settle(
                " / ".join(sorted(f"{yen}円" if yen else "政府の値引き" for yen in rivals)), None, answers
            )

    def _settle(self, note: str, figure: Amount | None, answers: Sequence[NoteAnswer]) -> None:
        month = self._records[0].get("reading_month")
        question = NoteQuestion(self._edition.utility, month, " ".join(note.split())[:_LONGEST_NOTE], figure)
        if (answer := answer_to(question, answers)) is None:
            self._open.append(question)
        elif answer.means is Means.PER_BILL:
            self._by_option[answer.option] = answer.figure
        elif answer.means is Means.PERCENT:
            self._percent = answer.figure
        elif answer.means is not Means.NOTHING:
            self._per_m3.add(answer.figure or None)

    @property
    def figures(self) -> dict[str, tuple[Amount, ...]]:
        """Return the discounts that they give, as columns, but for those that a column or the tariff has."""
        rules = self._edition.rules
        names = [*self._columns, *(n for rule in rules for n in (rule.name, *rule.options.values()) if n)]
        found = {
            f"{option}割引": yen
            for option, yen in self._by_option.items()
            if not any(option.removesuffix("振替") in name for name in names)
        }
        found |= {DISCOUNT_PERCENT: self._percent} if self._percent else {}
        return {name: (figure,) * len(self._records) for name, figure in found.items()}

    def laid_over(self, notice: Notice) -> tuple[Notice, list[Message]]:
        """Return it with its adjustment and less what they take off, and what the user is to be told."""
        notice = replace(notice, adjustment=_adjustment(notice, self._records))
        if self._open:
            question = self._open[0].asked(notice.file)
            bare = {
                " ".join(s.unclear.split())[:_LONGEST_NOTE] for s in self._deductions if s.is_bare_mention
            }
            if not self._per_m3 and all(each.note in bare for each in self._open):
                return replace(notice, unclear_subsidy=question), []
            return in_doubt(notice, question), [question]
        if not self._per_m3:
            return notice, []
        if (yen := next(iter(self._per_m3))) is None:
            return replace(notice, lacks_subsidy=True), []
        return less_subsidy(notice, yen, self._edition), []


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
