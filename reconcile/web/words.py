"""Messages as the page words them. Its readers type no command, so none may name a command or a flag."""

import re
from functools import cache, lru_cache

from reconcile.core.messages import LANGUAGES, Message, entries, has, msg, say, show
from reconcile.jobs.options import Option

COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z][a-z-]*|(?<![\w-])-o(?![a-z])|`reconcile[^`]*`", re.ASCII)
_ASIDE = re.compile(r" ?(?:（[^（）]*）|\([^()]*\))")
_SENTENCE_END = re.compile(r"(?<=。)|(?<=\. )")


@cache
def template(key: str, lang: str) -> str:
    """`onpage.toml` rewords a message. Any other loses the aside or the sentence that names a flag."""
    area, _, name = key.partition(".")
    text = (entries("onpage").get(f"{area}-{name}") or entries(area)[name])[LANGUAGES.index(lang)]
    if not COMMAND_LINE.search(text):
        return text
    text = _ASIDE.sub(lambda aside: "" if COMMAND_LINE.search(aside[0]) else aside[0], text)
    first, *rest = _SENTENCE_END.split(text)
    kept = (sentence for sentence in rest if not COMMAND_LINE.search(sentence))
    return (COMMAND_LINE.sub(say("page.a-setting", lang), first) + "".join(kept)).rstrip()


@lru_cache(maxsize=20_000)
def _worded(message: Message, lang: str) -> str:
    arguments = {name: words(value, lang) for name, value in message.arguments}
    return template(message.key, lang).format_map(arguments)


def words(value: object, lang: str) -> str:
    """Like `show`. What users wrote is an argument, and so is never reworded."""
    if isinstance(value, Message):
        return _worded(value, lang)
    if type(value) is tuple:
        return ("、" if lang == "ja" else ", ").join(words(item, lang) for item in value)
    return show(value, lang)


def label_of(option: Option, part: str = "") -> Message:
    """Return the page's own words for an option or a `part` of its control, or else the option's help."""
    own = f"page.{option.dashed}{part}"
    return msg(own if has(own) else f"help.{option.dashed}")


def in_sen(price: object) -> str:
    """With at least two decimals, as prices are printed."""
    whole, _, decimals = show(price, "en").partition(".")
    return whole and f"{whole}.{decimals:0<2}"
