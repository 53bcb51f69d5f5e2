"""What the headers do not say of a column of money: the likeliest answer, and the question."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, islice, product
from typing import cast

from reconcile.audit.guesses import question
from reconcile.audit.results import Found, Result
from reconcile.audit.spread import spread
from reconcile.audit.tables.items import Item, Role
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.exact import Amount
from reconcile.core.findings import OK, PLAUSIBLE, UNVERIFIABLE, Basis, Finding, FindingCode, Missing, Subject
from reconcile.core.messages import msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import SHARED_AMOUNTS, YES_NO
from reconcile.intake.tables.headers import IGNORE, OTHER_CHARGE, OTHER_DISCOUNT

GUESSED_ITEMS = FindingCode("guess:items", Subject.INVOICE)
_ADDS_UP = Finding(msg("guess.agrees"), PLAUSIBLE, UNVERIFIABLE, basis=Basis.ESTIMATE)
_FIELDS = {1: OTHER_CHARGE, -1: OTHER_DISCOUNT, 0: IGNORE}
_OF_EARLIER_BILLS = re.compile("精算|清算|過不足|[前先][月回].*(?:調整|訂正|差額)")
_MOST_SUMS_TRIED, _MISFITS_TRIED = 3000, 20

# What a row leaves unexplained, and its amount in each of the columns.
Remainder = tuple[Amount, tuple[Amount, ...]]
# 1 for a column that is added, -1 for one that is deducted, and 0 for one that is no item.
Signs = Mapping[Item, int]


def signed(amount: Amount, sign: int) -> Amount:
    """Return an amount as it would count. One that is deducted may be shown with either sign."""
    return amount * sign if sign >= 0 else min(amount, -amount)


def likeliest_signs(items: Sequence[Item], rows: Counter[Remainder]) -> Signs:
    """Return the columns to ask about: those that would make more rows add up, and any other of money."""

    def explains(signs: dict[int, int], row: Remainder) -> bool:
        return sum([signed(row[1][at], sign) for at, sign in signs.items()]) == row[0]

    filled = [at for at in range(len(items)) if any(amounts[at] for _, amounts in rows)]
    misfits = spread(sorted(row for row in rows if row[0]), _MISFITS_TRIED)
    tried = islice(
        _sums_of(sorted(filled, key=lambda at: items[at].role is not Role.MONEY)), _MOST_SUMS_TRIED
    )
    likely = [signs for signs in tried if any(explains(signs, row) for row in misfits)] if misfits else []
    best = max([{}, *likely], key=lambda signs: sum(n for row, n in rows.items() if explains(signs, row)))
    return {items[at]: best.get(at, 0) for at in filled if at in best or items[at].role is Role.MONEY}


def _sums_of(columns: list[int]) -> Iterator[dict[int, int]]:
    """Yield each choice of columns with their signs, the fewest first."""
    for size in range(1, len(columns) + 1):
        for chosen, signs in product(combinations(columns, size), product((1, -1), repeat=size)):
            yield dict(zip(chosen, signs, strict=True))


def items_question(signs: Signs, total_header: str, scope: str) -> Missing:
    """Return the question of how these columns count in a total."""

    def answer(chosen: Signs) -> Answer:
        words = tuple(msg(f"items.{_FIELDS[sign]}", header=item.header) for item, sign in chosen.items())
        rows = (MappingRow("column", item.header, _FIELDS[sign]) for item, sign in chosen.items())
        return Answer(msg("label.plain", value=words), tuple(rows))

    others = [dict.fromkeys(signs, sign) for sign in (_FIELDS if len(signs) == 1 else (0,))]
    answers = [answer(signs), *(answer(other) for other in others if other != signs)]
    (item, sign), *more = signs.items()
    if sign > 0 and not more and _OF_EARLIER_BILLS.search(item.header):
        # It is added all the same, and settles what earlier bills left.
        label = msg("guess.is-settlement", header=item.header)
        answers.insert(0, Answer(label, (MappingRow("column", item.header, "estimate_settlement"),)))
    asks = msg("items.how", total=total_header, guess=answers[0].label)
    return question(GUESSED_ITEMS.name, asks, answers, scope)


def shares_amounts(bill: Bill) -> bool | None:
    """Return whether the mapping says that one figure may stand for several customers, if it says."""
    return cast(bool | None, bill.layout.constants.get(SHARED_AMOUNTS))


def sharing_question(header: str, scope: str) -> Missing:
    """Return the question of whether a figure in this column stands for several customers."""
    answers = [
        Answer(msg(f"items.{key}"), (MappingRow("constant", header, SHARED_AMOUNTS, flag),))
        for key, flag in zip(("shared", "not-shared"), YES_NO, strict=True)
    ]
    return question(GUESSED_ITEMS.name, msg("items.is-shared", header=header), answers, scope)


def right_if_confirmed(rows: Iterable[Result], *questions: Finding) -> Iterator[Found]:
    """Yield the findings that leave rows plausible at best, since they add up only on a guess."""
    for row in rows:
        yield from ((row, asked) for asked in questions)
        if row.status is OK:
            yield row, _ADDS_UP
