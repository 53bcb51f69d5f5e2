"""The questions that notices' notes leave open, and their answers."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.tables import dates, values
from reconcile.intake.tariffs.note_answers import QUESTION, Means, NoteAnswer, NoteQuestion
from reconcile.jobs.desk.note_answers import answers_in, keep_answers
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.notices import Disputed
from reconcile.web.views.findings import digest
from reconcile.web.worker import Context


def open_in(catalogue: Catalogue) -> list[Message]:
    """Return the questions that keep its notices from proving bills."""
    notices = (n for months in catalogue.notices.values() for own in months.values() for n in own)
    disputes = (rate.dispute for notice in notices for rate in notice.rates if isinstance(rate, Disputed))
    return [each for each in dict.fromkeys(disputes) if each.key == QUESTION]


def once_each(questions: Iterable[NoteQuestion]) -> list[NoteQuestion]:
    """Return the latest of each wording, since its answer may serve the other months."""
    return list({each.wording: each for each in sorted(questions, key=lambda each: each.month)}.values())


def given(folder: Path) -> dict[str, NoteAnswer]:
    """Return the folder's answers by their ids. A damaged file is named among the faults of the rates."""
    with suppress(ReconcileError):
        return {digest(*each.row("en")): each for each in answers_in(folder)}
    return {}


def answer(context: Context, folder: Path, form: Mapping[str, str]) -> Message:
    month = None
    with suppress(values.Refusal):
        month = dates.month(form.get("month", ""))
    if month is None or form.get("means") not in list(Means):
        raise ReconcileError(msg("page.offer-changed"))
    question = NoteQuestion(form.get("utility", ""), month, form.get("note", ""))
    new = NoteAnswer.typed(question, Means(form["means"]), form.get("figure", ""), form.get("option", ""))
    keep_answers(folder, [*(each for each in answers_in(folder) if each.to != question), new], context.lang)
    return msg("onnote.saved", utility=question.utility, answer=new.words)


def take_back(context: Context, folder: Path, key: str) -> Message:
    answers = given(folder)
    if answers.pop(key, None) is None:
        raise ReconcileError(msg("page.offer-changed"))
    keep_answers(folder, answers.values(), context.lang)
    return msg("answer.taken-back")
