"""What is to be refunded or billed: a line for each customer, decision and state."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import chain

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.decisions import Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import show
from reconcile.report.papers.dues import Due, dues_of
from reconcile.report.papers.reasons import cause_of
from reconcile.report.sheets.bill_names import names_of
from reconcile.report.text.labels import tariff_name
from reconcile.report.xlsx.columns import SharedCells, batches_of
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import MOST_LISTED, SheetColumn, Workbook, beyond_limit, fitted

# Each column of amounts, by its header, and its colour.
_ALWAYS = {
    "head.over": " overcharged",
    "head.under": " undercharged",
    "head.billed-twice": " review",
    "head.late-over": " overcharged",
    "head.late-under": " undercharged",
    "paper.refund-tax": "",
    "paper.rebill-tax": "",
}
_IF_ANY = {
    "claim.head-paid-over": " review",
    "claim.head-paid-under": " review",
    "payments.status-unmatched": " review",
    "paper.likely-over": " review",
    "paper.likely-under": " review",
    "claim.head-waived": "",
    "paper.settled-over": "",
    "paper.settled-under": "",
}
_PROVED = {
    "gas": "head.{}",
    "late": "head.late-{}",
    "duplicate": "head.billed-twice",
    "payment": "claim.head-paid-{}",
}

Sums = dict[str, Amount]


def write_refunds(book: Workbook, audit: Audit, review: Review) -> None:
    if not (groups := _grouped(dues_of(audit, review))):
        return
    # Most customers have one bill, and most of those are like many others.
    alike: dict[object, tuple[Sequence[Due], list[int]]] = {}
    bills = [own[0].item.result.bill for own in groups]
    # These are taken in the bills' order, in which they lie together in memory.
    customers, names = [bill.customer_id for bill in bills], names_of(bills)
    for at, own in enumerate(groups):
        first = own[0]
        claim = first.followed.claim
        kind = (first.likeness, first.decision, claim and claim.sent) if len(own) == 1 else id(own)
        if (same := alike.get(kind)) is None:
            same = alike[kind] = own, []
        same[1].append(at)
    sums = [_sums(dues) for dues, _ in alike.values()]
    used = set[str]().union(*sums)
    amounts = _ALWAYS | {key: tint for key, tint in _IF_ANY.items() if key in used}
    has_days = any(due.sent_on or due.settled_on for dues, _ in alike.values() for due in dues[:1])
    make = _Lines(book, amounts, audit, has_days)
    order, rests = list[int](), list[SharedCells]()
    ranked = sorted(zip(sums, alike.values(), strict=True), key=lambda pair: _size(pair[0]), reverse=True)
    for own_sums, (dues, places) in ranked:
        order += places
        rests += [SharedCells(*make(dues, own_sums))] * len(places)
    last = beyond_limit(book, len(order))
    del order[MOST_LISTED:], rests[MOST_LISTED:]
    columns = [
        book.column("customer", fitted(customers, 9)),
        book.column("name", 18, "wrap"),
        book.column("tariff", 44, "wrap")._replace(folded=True),
        book.column("bills", 5, "yen"),
        book.column("months", 14, "wrap"),
        *(SheetColumn(book.say(key), 10, "yen", folded=key not in used) for key in amounts),
        SheetColumn(book.say("claim.head-open"), 11, "signed"),
        book.column("decision", 13, "wrap"),
        book.column("fate", 14, "wrap"),
        *(book.column(key, 11, "date") for key in ("sent", "settled") if has_days),
        book.column("cause", 26, "wrap"),
    ]
    batches = (
        ([customers[at] for at in own], [names[at] for at in own], rest)
        for own, rest in zip(batches_of(order), batches_of(rests), strict=True)
    )
    ending = ([row] for row in last)
    book.table_by_columns(
        "refunds", columns, len(order) + len(last), chain(batches, ending), frozen=1, printed=len(columns)
    )


def _grouped(dues: Sequence[Due]) -> list[Sequence[Due]]:
    """Return those of each line."""
    listed = [due for due in dues if due.item.proved or due.is_listed]
    customers = [due.customer for due in listed]
    if len(set(customers)) == len(listed):
        return list(zip(listed))
    counts = Counter(customers)
    groups: list[Sequence[Due]] = []
    several: dict[object, list[Due]] = {}
    for due in listed:
        if counts[due.customer] == 1:
            groups.append((due,))
        elif own := several.get(
            key := (due.customer, due.decision, _state(due), due.sent_on, due.settled_on)
        ):
            own.append(due)
        else:
            groups.append(several.setdefault(key, [due]))
    return groups


def _state(due: Due) -> str:
    """Return the key of the message that says how it stands."""
    if due.followed.is_open:
        return (
            "claim.state-sent"
            if due.sent_on
            else "paper.state-" + ("carried" if due.item.earlier else "open")
        )
    if _is_waived(due):
        return "claim.state-waived"
    return "paper.state-settled" if due.item.in_full else "paper.state-settled-wrongly"


def _is_waived(due: Due) -> bool:
    claim = due.followed.claim
    return claim.state == "waived" if claim else due.decision is Decision.WAIVED


def _sums(dues: Sequence[Due]) -> Sums:
    sums: defaultdict[str, Amount] = defaultdict(int)
    for due in dues:
        item = due.item
        side = "over" if item.amount > 0 else "under"
        if not due.followed.is_open:
            key = "claim.head-waived" if _is_waived(due) else f"paper.settled-{side}"
        elif due.is_unplaced:
            key = "payments.status-unmatched"
        elif not item.proved and item.kind != "payment":
            key = f"paper.likely-{side}"
        else:
            key = _PROVED[item.kind].format(side)
            sums["paper.refund-tax" if item.amount > 0 else "paper.rebill-tax"] += magnitude(due.tax)
        if item.amount:
            sums[key] += item.amount if key == "head.billed-twice" else magnitude(item.amount)
    return sums


def _size(sums: Sums) -> tuple[Amount, Amount]:
    over = sums.get("head.over", 0) + sums.get("head.late-over", 0) + sums.get("head.billed-twice", 0)
    return over, sums.get("head.under", 0) + sums.get("head.late-under", 0)


class _Lines:
    """Most lines differ only in their customer and amounts, so each of the words is made once."""

    def __init__(self, book: Workbook, tints: dict[str, str], audit: Audit, has_days: bool) -> None:
        self._lang, self._catalogue, self._role = book.lang, audit.library.catalogue, audit.role
        self._has_days = has_days
        self._places = {key: (at, f"yen{tint}") for at, (key, tint) in enumerate(tints.items())}
        self._say = cache(book.say)
        self._months = cache(lambda months: show(tuple(sorted(filter(None, months))), book.lang))

    def __call__(self, dues: Sequence[Due], sums: Sums) -> list[object]:
        """Return a line's cells after its customer and name."""
        first = dues[0]
        results, tariffs, months, causes = set(), {}, set(), {}
        for due in dues:
            result = due.result
            results.add(result)
            months.add(result.month)
            tariffs[
                tariff_name(result.tariff or result.bill.tariff or result.bill.utility, self._catalogue)
            ] = True
            causes[cause_of(due, self._lang)] = True
        amounts: list[Cell | None] = [None] * len(self._places)
        for key, amount in sums.items():
            at, style = self._places[key]
            amounts[at] = Cell(amount, style)
        return [
            " / ".join(tariffs),
            len(results),
            self._months(frozenset(months)),
            *amounts,
            sum(due.amount for due in dues if due.is_in_total) or None,
            first.decision.label(self._lang, self._role) if first.decision else self._say("paper.undecided"),
            self._say(_state(first)),
            *((first.sent_on, first.settled_on) if self._has_days else ()),
            " / ".join(causes),
        ]
