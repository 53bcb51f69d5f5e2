"""Unread columns such as 使用量2 and 12月ガス料金, which put a second bill on a row."""

import re
from collections.abc import Iterator

from reconcile.core.text import header_key
from reconcile.intake.tables.headers import QUALIFIED
from reconcile.intake.tables.reader import Layout

_ITEMS = {
    "usage": re.compile(r"(?:ガス)?使用量|usage"),
    "total": re.compile(r"(?:ガス|請求|早収)?(?:料金|金額)|請求額|ガス代|amount|total"),
}
_NUMBERED = re.compile(r"(?:メータ|第|no)?[0-9]+(?:年[0-9]+)?(?:月分?|台目|件目|回目|号機?)?")
# These tell of the row's own bill: a part of it, a sum, or another calculation.
_OF_THE_SAME_BILL = re.compile(
    r"[計算前後旧新内差比率正]|うち|[昼夜年期]間|[夏冬]期|深夜|暖房|契約|割引|控除|基本|従量|調整|日割|段|ブロック|最[大小低]"
    r"|子メータ|確定|[当今]月|今回|請求|prev|last|prior|annual|year|expected|contract"
)


def _unread(layout: Layout) -> Iterator[tuple[str, str, int]]:
    """Each one's item, what its header says beside that, and its place."""
    if layout.schema.name != "export" or layout.origins:
        return
    read = {*layout.columns.values(), *layout.other_items, *layout.ignored}
    for at, header in enumerate(layout.headers):
        name = header_key(header[:100])
        for key, item in _ITEMS.items() if at not in read and name not in layout.schema.by_header else ():
            rest, count = item.subn("", name)
            if count == 1 and rest and not (QUALIFIED.search(rest) or _OF_THE_SAME_BILL.search(rest)):
                yield key, rest, at


def second_pairs(layout: Layout) -> list[tuple[int, int]]:
    """The places of a usage and of the amount that is named like it."""
    found = list(_unread(layout))
    usages = {rest: at for key, rest, at in found if key == "usage"}
    return [(usages[rest], at) for key, rest, at in found if key == "total" and rest in usages]


def numbered_again(layout: Layout) -> dict[int, str]:
    """The key of each column that is a usage or an amount under a number or a month."""
    return {at: key for key, rest, at in _unread(layout) if _NUMBERED.fullmatch(rest)}
