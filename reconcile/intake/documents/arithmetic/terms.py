"""The amounts that may be added or taken off on the way to a total."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

from reconcile.core.exact import Amount, magnitude
from reconcile.core.text import header_key
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.documents.arithmetic.candidates import (
    Candidates,
)
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.labels import Whose
from reconcile.intake.documents.pairs import FAR, Figure

# These bound the search, and the chance that some sum fits by accident.
MOST_TERMS, MOST_SUMMED = 9, 4
TAKEN_OFF = (Meaning.DISCOUNT, Meaning.DEDUCTED, Meaning.RECEIVED_EARLIER, Meaning.RECEIVED)
ITEMS = (Meaning.ADDED, Meaning.OTHER_UTILITY, Meaning.DEDUCTED, Meaning.CARRIED_OVER, Meaning.BALANCE)
ITEM_KEYS = ("late_charge", "carried_late_charge", "estimate_settlement")
_NO_REMARK = re.compile("累計|残高|参考|[翌次来前昨][月回年]|単価")
LINE_KEYS = ("adjustment_amount", "subsidy_amount", "discount")


def terms_of(slip: Candidates, total: Figure, with_items: bool, with_lines: bool = True) -> list[Figure]:
    """Return the amounts that may be added or taken off on the way to a total, the likeliest first."""

    def order(figure: Figure) -> int | None:
        meaning = sense(figure)
        if (
            figure.label.whose is Whose.ANOTHER_TRADE
            and meaning is Meaning.DISCOUNT
            and (with_items or figure.block is Whose.THIS_BILL)
        ):
            return 3  # でんきセット割 may come off any part of the invoice.
        if "燃料費調整" in figure.header and not (with_items or figure.key):
            return 3  # It is electricity's word, which some use for gas.
        if figure.key in ITEM_KEYS or (
            figure.key in ("", "total")
            and meaning in (*ITEMS, Meaning.EARLIER_BILL, Meaning.RECEIVED_EARLIER)
        ):
            return (
                1
                if with_items and meaning not in (Meaning.EARLIER_BILL, Meaning.RECEIVED_EARLIER)
                else 3
                if with_items
                else None
            )
        if not figure.is_own and (figure.label.is_foreign or figure.block is not total.block):
            return 3 if with_items and _is_another_trades(figure) and figure.key in ("", "total") else None
        if figure.key in LINE_KEYS or (not figure.key and meaning is Meaning.DISCOUNT):
            return 0
        if figure.key in ("basic", "volumetric"):
            return 2 if with_lines else None
        return None if figure.key else 3

    near = (f for f in slip.all if f.header and f.cost < FAR and f.box != total.box and f.value)
    ranked = sorted(((rank, f) for f in near if (rank := order(f)) is not None), key=lambda pair: pair[0])
    once: dict[object, Figure] = {}
    for rank, f in ranked:
        is_new = (f.value, f.header) not in once and (f.page, f.box or f.key) not in once
        if is_new and (rank < 3 or is_money(f)):
            once[f.value, f.header] = once[f.page, f.box or f.key] = f
    return list(dict.fromkeys(once.values()))[:MOST_TERMS]


def _is_another_trades(figure: Figure) -> bool:
    is_service = figure.label.whose is Whose.ANOTHER_TRADE and not re.search(
        "電[気力]|水|燃料|再エネ", figure.header
    )
    return figure.block is Whose.ANOTHER_TRADE or (is_service and figure.block is Whose.THIS_BILL)


def add_terms(reading: Reading, terms: Iterable[Figure]) -> None:
    for figure in terms:
        if (
            figure.key in (*LINE_KEYS, *ITEM_KEYS)
            and reading.figures.setdefault(figure.key, figure) is figure
        ):
            continue
        if figure.block is Whose.ANOTHER_TRADE and sense(figure) not in ITEMS:
            figure = replace(figure, header="電気・水道料金")  # Only its block's heading says what it is.
        if all(figure.box != item.box for item in reading.items):
            reading.items.append(replace(figure, header=_told(figure.header)))


def subsets(terms: Sequence[Figure], unknown: int = 1) -> Iterator[tuple[Figure, ...]]:
    """Yield the smallest first, each with at most so many amounts whose words do not say what they are."""
    for size in range(min(len(terms), MOST_SUMMED) + 1):
        for chosen in combinations(terms, size):
            if sum(not f.key and sense(f) in (Meaning.UNKNOWN, Meaning.NO_ITEM) for f in chosen) <= unknown:
                yield chosen


def is_untold(header: str) -> bool:
    """Tell whether an item's words leave unsaid how it counts."""
    return _meaning_of(header) in (Meaning.UNKNOWN, Meaning.NO_ITEM, Meaning.MONEY)


def may_be_item(figure: Figure) -> bool:
    """Tell whether it may be an amount other than gas."""
    if Whose.ANOTHER_TRADE in (figure.block, figure.label.whose):
        return True
    if re.search("(?:[はがでと、]|より)$", figure.header):
        return False  # A sentence speaks of it.
    is_unnamed = (
        not figure.key and figure.is_own and bool(figure.header and figure.value) and is_money(figure)
    )
    return is_unnamed or figure.key in ITEM_KEYS


def sense(figure: Figure) -> Meaning:
    return _meaning_of(_told(figure.header))


@lru_cache(maxsize=4096)
def _meaning_of(header: str) -> Meaning:
    return meaning_of(header_key(header))


@lru_cache(maxsize=4096)
def _told(header: str) -> str:
    """Return it without a remark that hides what it is, as in セット割(3%)."""
    bare = re.sub(r"(?<=.)\s*[(\[【].*", "", header)
    return bare if is_untold(header) and not is_untold(bare) and not _NO_REMARK.search(header) else header


def is_money(figure: Figure) -> bool:
    return sense(figure) is not Meaning.NO_ITEM or "円" in figure.text


def signed(figure: Figure) -> Amount:
    is_off = figure.key in ("discount", "subsidy_amount") or sense(figure) in TAKEN_OFF
    amount: Amount = figure.value
    return -magnitude(amount) if is_off else amount
