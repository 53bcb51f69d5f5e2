"""Patterns of files' names, by which the mapping knows next month's file."""

import re
from fnmatch import fnmatchcase

from reconcile.core.text import narrow

# A year, with the month, day and time that follow it; then what is written with 月 or 日; then a half-year.
_DATE = re.compile(r"(?<!\d)20\d\d(?:[-_.]?(?:0[1-9]|1[0-2])(?:[-_.]?[0-3]\d(?:[-_]?\d{4,6})?)?)?(?!\d)")
_NUMBERED = re.compile(r"(?<!\d)\d{1,2}(?=[年月日])")
_HALF = re.compile("[上下](?=半?期)")


def base_name(file: str) -> str:
    return re.split(r"[/\\]", file)[-1]


def fits(name: str, pattern: str) -> bool:
    return fnmatchcase(narrow(name).casefold(), narrow(pattern).casefold().replace("[", "[[]"))


def fits_file(file: str, pattern: str) -> bool:
    """Tell whether its name fits, with or without its folders and its extension."""
    name = base_name(file)
    return any(fits(spelling, pattern) for spelling in (name, file, name.rpartition(".")[0] or name))


def pattern_of(file: str) -> str:
    """Return its name with wildcards for its dates. A DataFrame has no name, and so no pattern."""
    if file.startswith("DataFrame"):
        return ""
    name = _DATE.sub(lambda date: re.sub(r"\d", "?", date[0]), narrow(base_name(file)))
    return _HALF.sub("?", _NUMBERED.sub("*", name))


def narrowness(pattern: str) -> int:
    """Return a higher number for a pattern that says more of a name. Its extension says little."""
    stem, _, extension = pattern.partition(".")
    return 2 * len(stem.replace("*", "")) - stem.count("?") + bool(extension)
