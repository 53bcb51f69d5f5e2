"""A ledger's columns of totals, beside the amounts that each should add up."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from itertools import accumulate, combinations
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.text import header_key
from reconcile.intake.tables import values

_TOTAL = re.compile(
    r"(?P<year>(?:(?:令和|r)?[0-9]+|[当今本])?年[間度]?)?"
    r"(?P<part>[上下]半?期|第?[1-4](?:四半期|q)|q[1-4]|[0-9]+月?[~〜][0-9]+月|小(?=計))?"
    r"(?:全[店社館]|総)?(?P<sum>合計|計|total)?(?P<item>.*?)(?P<after>合計|計|total)?"
)


class TotalColumn(NamedTuple):
    # What its header says beside being a total, such as 請求額.
    item: str
    # Of a half or a quarter of the year.
    is_part: bool


class StatedSum(NamedTuple):
    name: Message
    stated: Amount
    found: Amount
    # What an invoice for several bills prints as their tax.
    tax: Amount | None = None


def total_column(header: str) -> TotalColumn | None:
    match = _TOTAL.fullmatch(header_key(header[:100]))
    if match and (match["part"] or match["sum"] or match["after"] or "年間" in (match["year"] or "")):
        return TotalColumn("" if match["item"] == "額" else match["item"], bool(match["part"]))
    return None


def amount_of(cell: object) -> Amount | None:
    with suppress(values.Refusal):
        return values.yen(cell)
    return None


def covered(stated: Amount, column: int, totals: Mapping[int, bool], amounts: Mapping[int, Amount]) -> Amount:
    """What the total in this column stands for. `totals` says of each such column whether it is a part."""
    is_part, whole = totals[column], sum(amounts.values())
    start = max((at for at, part in totals.items() if at < column and (is_part or not part)), default=-1)
    since = [amount for at, amount in amounts.items() if start < at < column]
    running = accumulate((amounts[at] for at in sorted(amounts)), initial=0)
    runs = {after - before for before, after in combinations(running, 2)} if is_part else set()
    if stated == whole or stated in runs:
        return stated
    return sum(since) if since else whole


class LedgerSums:
    """Those of one file. A year's total may take in the same site's months on another sheet."""

    def __init__(self) -> None:
        self._stated: list[tuple[Hashable, StatedSum]] = []
        self._billed: defaultdict[Hashable, Amount] = defaultdict(int)

    def add_bills(self, whose: Hashable, amount: Amount) -> None:
        self._billed[whose] += amount

    def add_total(self, whose: Hashable, total: StatedSum) -> None:
        self._stated.append((whose, total))

    def __iter__(self) -> Iterator[StatedSum]:
        for whose, total in self._stated:
            yield total._replace(found=total.stated) if total.stated == self._billed[whose] else total
