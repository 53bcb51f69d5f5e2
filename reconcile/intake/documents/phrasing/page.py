"""A page's words as phrases."""

import re
from collections.abc import Sequence

from reconcile.intake.documents.labels import Labels
from reconcile.intake.documents.pages import Word
from reconcile.intake.documents.phrases import Phrase
from reconcile.intake.documents.phrasing.cutting import cut_line
from reconcile.intake.documents.phrasing.date_boxes import with_units
from reconcile.intake.documents.phrasing.joining import (
    evenly_spread,
    joined_across,
    joined_down,
    upright,
    without_captions,
)
from reconcile.intake.documents.phrasing.lines import in_digits, lines_of, parted, unwrapped
from reconcile.intake.documents.phrasing.menus import without_menus
from reconcile.intake.documents.phrasing.remarks import relate

# What a hole, a stamp or a rule is read as.
_SPECK = re.compile("[Oo○〇◯●Il]")


def phrases_of(words: Sequence[Word], page: int, labels: Labels) -> list[Phrase]:
    """Return them from the top down."""
    found: list[Phrase] = []
    words = [word for word in words if not (labels.is_picture and _SPECK.fullmatch(word.text))]
    lines = lines_of(unwrapped([part for word in with_units(words) for part in parted(in_digits(word))]))
    for line in upright(without_menus([list(cut_line(line, page, labels)) for line in lines]), labels):
        own = joined_across(list(evenly_spread(line, labels)), labels)
        relate(own)
        found += own
    found.sort(key=lambda phrase: phrase.box.middle)
    return sorted(joined_down(without_captions(found), labels), key=lambda phrase: phrase.box.middle)
