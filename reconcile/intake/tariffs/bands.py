"""A table's band of usage in words, as notices print it: 20m3をこえ80m3まで."""

import re
from decimal import Decimal
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables import values

# The key under which a row of a printed notice keeps its band.
BAND = "band"

_NUMBER = r"(\d+(?:\.\d+)?)"
_OVER = r"(?:を?(?:こえ|超え|越え)(?:て|る)?|超過?)"
_FROM = r"(?:から|以上|より|(?=~))"
_BAND = re.compile(rf"(?:{_NUMBER}(?:({_OVER})|{_FROM}))?~?(?:{_NUMBER}(まで|以下|以内|未満)?)?")
# What may stand before the figures: the table's name, or what is measured.
_LEAD = re.compile(r"^(?:料金表?)?[a-z]表?(?=[\s(:])|(?:1[かヶカヵ]月の?|月間)?(?:ガス)?ご?使用量が?")
_DECORATION = re.compile(r"m\s?\^?3|立方メートル|立米|/月|[\s,、():]|の?(?:場合|とき|もの|部分)")
_NO_LIMIT = ("なし", "上限なし", "∞", "一律", "それ以上")


class Band(NamedTuple):
    # The limit of the table before, as far as the words tell: 21m3から may follow 20, and 20m3から too.
    after: tuple[Amount, ...]
    up_to: Amount | None


def band(cell: object) -> Band | None:
    if not isinstance(cell, str):
        return Band((), values.volume(cell))
    if values.is_nothing(cell):
        return None
    text = re.sub(
        "[〜∼\\-−–]", "~", _DECORATION.sub("", _LEAD.sub("", narrow(cell_text(cell)).casefold()))
    ).replace("迄", "まで")
    if text in _NO_LIMIT:
        return Band((), None)
    match = _BAND.fullmatch(text) if len(text) < 40 else None
    if match is None or not (match[1] or match[3]) or (cell.lstrip().startswith("-") and not match[1]):
        raise values.Refusal("notices.not-band")
    if match[4] == "未満":
        # The table ends a whole m³ lower, or a tenth, and the notice does not say which.
        raise values.Refusal("notices.band-below")
    lower, upper = (None if figure is None else values.volume(figure) for figure in (match[1], match[3]))
    if lower is None:
        return Band((), upper)
    if upper is not None and upper <= lower and upper:
        raise values.Refusal("notices.not-band")
    return Band((lower,) if match[2] else (lower, lower - 1, lower - Decimal("0.1")), upper)
