"""Messages as the page words them. Its readers type no command, so none may name a command or a flag."""

import re
from functools import cache, lru_cache

from reconcile.core.messages import (
    COMMAND_LINE,
    LANGUAGES,
    Message,
    entries,
    has,
    msg,
    say,
    show,
    without_flags,
)
from reconcile.intake.bills.mapping import COLUMNS
from reconcile.jobs.options import Option

_SENTENCE_END = re.compile(r"(?<=。)|(?<=\. )")


@cache
def template(key: str, lang: str) -> str:
    """`onpage.toml` rewords a message. Any other loses the aside or the sentence that names a flag."""
    area, _, name = key.partition(".")
    text = (entries("onpage").get(f"{area}-{name}") or entries(area)[name])[LANGUAGES.index(lang)]
    if area == "head" and lang == "ja":
        text = text.replace("\n", "")  # A sheet's header breaks there, and a browser would show a space.
    if not COMMAND_LINE.search(text):
        return text
    first, *rest = _SENTENCE_END.split(without_flags(text))
    kept = (sentence for sentence in rest if not COMMAND_LINE.search(sentence))
    return (COMMAND_LINE.sub(say("page.a-setting", lang), first) + "".join(kept)).rstrip()


@lru_cache(maxsize=20_000)
def _worded(message: Message, lang: str) -> str:
    arguments = {name: words(value, lang) for name, value in message.arguments}
    if message.key == "label.column":
        arguments["key"] = arguments["key"].replace("_", " ")
    return template(message.key, lang).format_map(arguments)


def words(value: object, lang: str) -> str:
    """Like `show`. What users wrote is an argument, and so is never reworded."""
    if isinstance(value, Message):
        return _worded(value, lang)
    if type(value) is tuple:
        return ("、" if lang == "ja" else ", ").join(words(item, lang) for item in value)
    return show(value, lang)


def column_name(key: str, lang: str) -> str:
    """Return a column's name for a reader. Its English header is a program's."""
    if has(f"page.column-{key}"):
        return say(f"page.column-{key}", lang)
    if key not in COLUMNS:
        return key
    return COLUMNS[key].header(lang) if lang == "ja" else key.replace("_", " ").capitalize()


def label_of(option: Option, part: str = "") -> Message:
    """Return the page's own words for an option or a `part` of its control, or else the option's help."""
    own = f"page.{option.dashed}{part}"
    return msg(own if has(own) else f"help.{option.dashed}")


def in_sen(price: object) -> str:
    """With at least two decimals, as prices are printed."""
    whole, _, decimals = show(price, "en").partition(".")
    return whole and f"{whole}.{decimals:0<2}"
