"""Keeps the answers about notices' notes among the folder's tariffs."""

from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

from reconcile.core.messages import say
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tariffs.note_answers import ANSWERS_FILE, HEADS, NoteAnswer, read_answers
from reconcile.jobs.desk.proposals import place_of
from reconcile.jobs.desk.staging import keep_file
from reconcile.report.text.rows import write_csv


def answers_in(folder: Path) -> list[NoteAnswer]:
    path = place_of(folder, "tariffs") / ANSWERS_FILE
    return read_answers(read_bytes(path)) if path.is_file() else []


def keep_answers(folder: Path, answers: Iterable[NoteAnswer], lang: str) -> None:
    write_csv(out := BytesIO(), [say(key, lang) for key in HEADS], (each.row(lang) for each in answers))
    keep_file(folder, place_of(folder, "tariffs") / ANSWERS_FILE, out.getvalue())
