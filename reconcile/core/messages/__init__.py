"""Every sentence for users. A message is a key with arguments until it is written.

The key `file.empty` is the entry `empty` of `file.toml`: a pair of Japanese and English.
A flag or a command stands in an aside, "add the list (--contracts)", which only the terminal, the
results CSV and the evidence sheet show.
"""

import locale
import os
import re
import sys
import tomllib
from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from reconcile.core.exact import grouped
from reconcile.core.months import Month
from reconcile.core.text import printable

LANGUAGES = ("ja", "en")
COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z{][a-z-]*|(?<![\w-])-o(?![a-z])|`reconcile[^`]*`", re.ASCII)
_ASIDE = re.compile(r" ?(?:（[^（）]*）|\([^()]*\))")


class Message(NamedTuple):
    key: str
    arguments: tuple[tuple[str, Hashable], ...] = ()

    def text(self, lang: str) -> str:
        return _render(self, lang)

    def for_terminal(self, lang: str) -> str:
        return _render(self, lang, True)

    def adding(self, **arguments: Hashable) -> "Message":
        return Message(self.key, (*self.arguments, *arguments.items()))


def msg(key: str, /, **arguments: Hashable) -> Message:
    return Message(key, tuple(arguments.items()))


NOTHING = Message("label.plain", (("value", ""),))


def say(key: str, lang: str, /, **arguments: Hashable) -> str:
    return _render(Message(key, tuple(arguments.items())), lang)


def has(key: str) -> bool:
    area, _, name = key.partition(".")
    return name in entries(area)


def in_all_languages(key: str) -> tuple[str, ...]:
    return tuple(say(key, lang) for lang in LANGUAGES)


def sentences(messages: "tuple[Message, ...] | list[Message]", lang: str, has_flags: bool = False) -> str:
    """Join messages. A remedy that ends several of them is said once, the last time."""
    stop, space = ("。", "") if lang == "ja" else (". ", " ")
    said: list[str] = []
    for message in reversed(messages):
        text = _render(message, lang, has_flags)
        facts, found, remedy = text[:-1].rpartition(stop)
        if found and any(later.endswith(stop + remedy + text[-1]) for later in said):
            text = facts + stop.rstrip()
        said.append(text)
    return space.join(filter(None, reversed(said)))


@cache
def entries(area: str) -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_name(f"{area}.toml").read_text(encoding="utf-8"))


def without_flags(template: str) -> str:
    return _ASIDE.sub(lambda aside: "" if COMMAND_LINE.search(aside[0]) else aside[0], template)


@lru_cache(maxsize=20_000)
def _render(message: Message, lang: str, has_flags: bool = False) -> str:
    shown = {name: show(value, lang, has_flags) for name, value in message.arguments}
    return _template(message.key, lang, has_flags).format_map(shown)


@cache
def _template(key: str, lang: str, has_flags: bool) -> str:
    area, _, name = key.partition(".")
    template = entries(area)[name][LANGUAGES.index(lang)]
    return template if has_flags else without_flags(template)


def show(value: object, lang: str, has_flags: bool = False) -> str:
    """One argument as text. A tuple is a list of things."""
    if isinstance(value, Message):
        return _render(value, lang, has_flags)
    if type(value) is str:
        return printable(value)
    if isinstance(value, (int, Decimal, Fraction)):
        return grouped(value)
    if isinstance(value, Month):
        return f"{value.year}年{value.number}月" if lang == "ja" else str(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple):
        return ("、" if lang == "ja" else ", ").join(show(item, lang, has_flags) for item in value)
    return "" if value is None else printable(str(value))


def locale_language() -> str:
    for variable in ("LC_ALL", "LC_MESSAGES", "LANG"):
        if setting := os.environ.get(variable):
            return "ja" if setting.lower().startswith("ja") else "en"
    name = locale.getlocale()[0] or ""
    japanese = name.lower().startswith("ja") or (sys.platform == "win32" and locale.getencoding() == "cp932")
    return "ja" if japanese else "en"


class ReconcileError(Exception):
    """The job could not run. The text names the file, the cause and the remedy."""

    def __init__(self, *messages: Message) -> None:
        super().__init__(*messages)
        self._messages = messages
        self._lang: str | None = None

    def text(self, lang: str | None = None) -> str:
        """The explanation in "ja" or "en"; by default in the language of the job that failed."""
        chosen = lang or self._lang or locale_language()
        return "\n".join(message.for_terminal(chosen) for message in self._messages)

    def __str__(self) -> str:
        return self.text()


def later_format(file: str, found: int, known: int) -> ReconcileError:
    problem = msg("fault.later-format", found=found, known=known)
    return ReconcileError(msg("file.problem", file=file, problem=problem))


def causes_of(error: ReconcileError) -> tuple[Message, ...]:
    return error._messages


def set_language(error: ReconcileError, lang: str) -> None:
    error._lang = lang
