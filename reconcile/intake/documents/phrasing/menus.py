"""A printed web page's menu, whose entries would be taken for the headings of what stands beside them."""

import re
from collections.abc import Sequence

from reconcile.intake.documents.phrases import Phrase

_OF_A_MENU = re.compile(
    r"\W*(?:ホーム|HOME|トップ(?:ページ)?|TOP|ログアウト|お?引っ?越し?|よくあるご?質問|各種(?:お?手続き?|変更|設定))\W*"
)
_A_NAME = re.compile("様|さま$|御中|会社|.{3}(?:ガス|瓦斯|エナジー|エネルギー|電力)")
_LEAST_ENTRIES, _LONGEST_ENTRY, _MOST_SIGNS = 3, 12, 10


def without_menus(lines: Sequence[list[Phrase]]) -> list[list[Phrase]]:
    """A menu is a row or a column of short words with no figures, one of which only a menu has."""
    gone: set[Phrase] = set()
    signs = [(line, p) for line in lines for p in line if _OF_A_MENU.fullmatch(p.text)]
    for line, sign in signs[:_MOST_SIGNS]:
        column = [each for each in lines if each and abs(each[0].box.left - sign.box.left) < sign.size / 2]
        column = [each for each in column if _is_entry(each[0]) and abs(each[0].size / sign.size - 1) < 0.2]
        labelled = sum(len(each) > 1 and each[1].is_value for each in column)
        if sign is line[0] and len(column) >= _LEAST_ENTRIES and _is_apart(column, lines, labelled):
            gone.update(each[0] for each in column)
        elif len(line) >= _LEAST_ENTRIES and all(map(_is_entry, line)):
            gone.update(line)
    return [
        [phrase for phrase in line if phrase not in gone or _A_NAME.search(phrase.text)] for line in lines
    ]


def _is_entry(phrase: Phrase) -> bool:
    return not phrase.is_value and len(phrase.text) <= _LONGEST_ENTRY


def _is_apart(column: Sequence[list[Phrase]], lines: Sequence[list[Phrase]], labelled: int) -> bool:
    """Tell whether it is a margin of its own, and not the column of the bill's labels."""
    right = max(each[0].box.right for each in column)
    top, bottom = (edge(each[0].box.middle for each in column) for edge in (min, max))
    is_crossed = any(
        p.is_value and p.box.left < right and top < p.box.middle < bottom for q in lines for p in q
    )
    return not is_crossed and labelled < len(column) / 2
