"""What the user says that a notice's note means. It holds for that utility's notes of the same wording."""

import csv
import re
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from io import StringIO
from typing import NamedTuple

from reconcile.core.encoding import decode
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, in_all_languages, msg, say
from reconcile.core.months import Month
from reconcile.core.text import company_key, narrow
from reconcile.intake.tables import dates, values

# It lies among the tariffs, so that the commands read it and a closed month files it.
ANSWERS_FILE = "notice-answers.csv"
QUESTION = "notices.unclear-note"
HEADS = (
    "page.utility",
    "head.month",
    *(f"onnote.head-{key}" for key in ("note", "means", "figure", "option")),
)


class Means(StrEnum):
    NOTHING = "nothing"
    SUBSIDY = "subsidy"
    PER_M3 = "per-m3"
    PERCENT = "percent"
    PER_BILL = "per-bill"

    @property
    def has_figure(self) -> bool:
        return self not in (Means.NOTHING, Means.SUBSIDY)


class NoteQuestion(NamedTuple):
    utility: str
    month: Month
    note: str
    # The one figure that the note gives for the month, if it does.
    figure: Amount | None = None

    def asked(self, file: str) -> Message:
        return msg(QUESTION, file=file, **self._asdict())

    @classmethod
    def of(cls, asked: Message) -> "NoteQuestion":
        arguments = dict(asked.arguments)
        return cls._make(arguments[key] for key in cls._fields)

    @property
    def wording(self) -> tuple[str, str, bool]:
        """Return what is the same from month to month. A note about other months is another question."""
        from reconcile.intake.tariffs.note_wording import months_in  # A plain check does without it.

        text = "".join(narrow(self.note).split())
        is_of_month = self.month.number in (months_in(text) or {self.month.number})
        return company_key(self.utility), re.sub(r"[\d.,]+", "#", text), is_of_month

    @property
    def likely_means(self) -> Means:
        """Return what its figure would be, if it is to come off."""
        text = narrow(self.note)
        is_per_m3 = re.search("m3|立方|単価|単位料金|政府|支援", text)
        return Means.PERCENT if "%" in text else Means.PER_M3 if is_per_m3 else Means.PER_BILL


class NoteAnswer(NamedTuple):
    to: NoteQuestion
    means: Means
    figure: Amount = 0
    # Of the customers who get a discount on each bill.
    option: str = ""

    @classmethod
    def typed(cls, to: NoteQuestion, means: Means, figure: str, option: str) -> "NoteAnswer":
        if not means.has_figure:
            return cls(to, means)
        text = re.sub(r"(?:円(?:/m3)?|%)$", "", narrow(figure).strip())
        if not re.fullmatch(r"[0-9]{1,5}(?:\.[0-9]{1,4})?", text.replace(",", "")):
            raise ReconcileError(msg("onnote.no-figure"))
        amount = Decimal(text.replace(",", ""))
        if not amount or (amount >= 100 and means is not Means.PER_BILL):
            raise ReconcileError(msg("onnote.no-figure"))
        option = re.sub("(?:割引?|値引き?)$", "", "".join(narrow(option).split()))
        if means is Means.PER_BILL and not re.fullmatch(
            r"(?!.*(?:政府|支援|補助|激変|軽減))[\w・]{1,30}", option
        ):
            raise ReconcileError(msg("onnote.no-option"))
        return cls(to, means, amount, option if means is Means.PER_BILL else "")

    @property
    def words(self) -> Message:
        return msg(f"onnote.said-{self.means}", figure=self.figure, option=self.option)

    def row(self, lang: str) -> tuple[str, ...]:
        figure = str(self.figure) if self.means.has_figure else ""
        means = say(f"onnote.means-{self.means}", lang)
        return self.to.utility, str(self.to.month), self.to.note, means, figure, self.option


def answer_to(question: NoteQuestion, answers: Iterable[NoteAnswer]) -> NoteAnswer | None:
    """Return the month's own answer, or else the latest that holds for it.

    A figure carries over only if it was the note's own, and then each month's note gives its own.
    """
    alike = [each for each in reversed(list(answers)) if each.to.wording == question.wording]
    found = next((each for each in alike if each.to.month == question.month), alike[0] if alike else None)
    if found is None or not found.means.has_figure or found.to[1:3] == question[1:3]:
        return found
    if question.figure is not None and found.figure in figures_of(found.to.note):
        return found._replace(figure=question.figure)
    return None


def figures_of(note: str) -> set[Amount]:
    """Return its yen and its percentages."""
    return set(map(Decimal, re.findall(r"(\d+(?:\.\d+)?) ?[円%]", narrow(note).replace(",", ""))))


def read_answers(content: bytes) -> list[NoteAnswer]:
    meanings = {word: each for each in Means for word in in_all_languages(f"onnote.means-{each}")}
    found = []
    try:
        for line in list(csv.reader(StringIO(decode(content), newline="")))[1:]:
            if any(line):
                utility, month, note, means, figure, option = line
                if (read := dates.month(month)) is None:
                    raise ValueError(month)
                # The mark that keeps a spreadsheet from running a cell is no part of the note.
                question = NoteQuestion(utility.removeprefix("'"), read, note.removeprefix("'"))
                found.append(NoteAnswer.typed(question, meanings[means], figure, option))
    except (ValueError, KeyError, csv.Error, values.Refusal, ReconcileError):
        raise ReconcileError(msg("onnote.damaged", file=ANSWERS_FILE)) from None
    return found
