"""Customer numbers, supply points and site names, which offices spell in many ways.

Hyphens, spaces, width, case and leading zeros make no difference. But 1-101 and 11-01 are two numbers, and
1101 may be either, so whether two spellings are one depends on which others there are. Zeros after a letter
are leading ones. Those after a hyphen are kept, since 01-002 is also written 1002: 1-2 only may be the same.
"""

import re
from collections import defaultdict
from collections.abc import Iterable

from reconcile.core.text import narrow

# The long vowel is typed for a hyphen, but after kana it is a letter.
_SEPARATORS = re.compile(r"(?:[\s\-\u2010-\u2015\u2212\u2500\u30fb\u200b\ufeff]|(?<![\u3041-\u30fa])\u30fc)+")
_BETWEEN_FIGURES = re.compile(r"(?<=[0-9a-z])-(?=[0-9a-z])")
_ZEROS_AFTER_A_LETTER = re.compile(r"(?<=[^0-9-])(-?)0[0-]*(?=[0-9])")
_ZEROS_BEFORE_A_PART = re.compile(r"(?<![0-9])0+(?=[0-9])")


def id_key(spelling: str) -> str:
    """Return what all the spellings of one id have in common."""
    if spelling.isdigit() and spelling.isascii():
        return spelling.lstrip("0")
    plain = spelling.replace("-", "")
    if plain.isascii() and plain.isdigit():
        return plain.lstrip("0")
    if not plain.isascii():
        plain = narrow(plain)
    if not plain.isalnum() or "\u30fc" in plain:
        plain = _SEPARATORS.sub("", narrow(spelling))
    plain = plain.lstrip("0")
    return plain if plain.isdigit() else _ZEROS_AFTER_A_LETTER.sub("", plain.casefold())


def site_key(name: str) -> str:
    """Return what a site's spellings have in common. A list of shops often leaves the 店 off."""
    return id_key(name).removesuffix("店")


def has_parts(spelling: str) -> bool:
    """Tell whether anything separates it."""
    return not spelling.isalnum() or "\u30fc" in spelling or "\uff70" in spelling


def parts_key(spelling: str) -> str:
    """Return its parts without the zeros that lead them, which 01-002 and 1-2 have in common."""
    return _ZEROS_BEFORE_A_PART.sub("", _SEPARATORS.sub("-", narrow(spelling))).casefold()


def _separators(spelling: str) -> tuple[int, ...]:
    """Return where its figures are parted, counting from the end, since leading zeros may be lost."""
    parted = _SEPARATORS.sub("-", narrow(spelling)).casefold().lstrip("0-")
    parted = _ZEROS_AFTER_A_LETTER.sub(r"\1", parted)
    return tuple(len(parted[found.end() :].replace("-", "")) for found in _BETWEEN_FIGURES.finditer(parted))


def may_be_one(spelling: str, other: str) -> bool:
    """Tell whether two spellings could be of one id."""
    if spelling == other or id_key(spelling) != id_key(other):
        return spelling == other
    return len({_separators(spelling), _separators(other)} - {()}) < 2


def first_spellings(spellings: Iterable[str]) -> dict[str, str]:
    """Return for each spelling the first one of its id. One that could be either of two ids joins neither."""
    distinct = {spelling: spelling for spelling in spellings}
    # A billing system's numbers are of one width, and then each has only one spelling.
    if (joined := "".join(distinct)).isascii() and joined.isdigit() and len(set(map(len, distinct))) == 1:
        return distinct
    by_key: defaultdict[str, list[str]] = defaultdict(list)
    for spelling in distinct:
        by_key[id_key(spelling)].append(spelling)
    found: dict[str, str] = {}
    for alike in by_key.values():
        places = list(map(_separators, alike)) if len(alike) > 1 else []
        if len(set(places) - {()}) < 2:
            found |= dict.fromkeys(alike, alike[0])
        else:
            found |= {own: alike[places.index(place)] for own, place in zip(alike, places, strict=True)}
    return found


def spelt_as(spelling: str, known: Iterable[str]) -> str | None:
    """Return the one of these distinct ids that a spelling stands for, if that is clear."""
    fitting = [other for other in known if may_be_one(spelling, other)]
    if len(fitting) > 1:
        fitting = [other for other in fitting if _separators(other) == _separators(spelling)]
    return fitting[0] if fitting else None
