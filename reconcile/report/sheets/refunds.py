"""What is to be refunded or billed: a line for each customer, decision and state."""

from collections import defaultdict
from collections.abc import Sequence

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import show
from reconcile.report.papers.dues import Due, dues_of
from reconcile.report.papers.reasons import cause_of
from reconcile.report.text.labels import tariff_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted, limited
from reconcile.tariff.catalogue import Catalogue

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
    "paper.likely-over": " review",
    "paper.likely-under": " review",
    "paper.settled-over": "",
    "paper.settled-under": "",
}

Sums = dict[str, Amount]


def write_refunds(book: Workbook, audit: Audit, review: Review) -> None:
    groups: defaultdict[object, list[Due]] = defaultdict(list)
    for due in dues_of(audit, review):
        if due.item.proved or due.is_decided:
            groups[due.customer, due.decision, _state(due)].append(due)
    lines = sorted(
        ((_sums(dues), dues) for dues in groups.values()), key=lambda line: _size(line[0]), reverse=True
    )
    if not lines:
        return
    amounts = _ALWAYS | {key: tint for key, tint in _IF_ANY.items() if any(key in sums for sums, _ in lines)}
    rows = limited(book, [_line(book, dues, sums, amounts, audit.library.catalogue) for sums, dues in lines])
    columns = [
        book.column("customer", fitted((row[0] for row in rows), 14)),
        book.column("name", 18, "wrap"),
        book.column("tariff", 24, "wrap"),
        book.column("bills", 7, "yen"),
        book.column("months", 14, "wrap"),
        *(SheetColumn(book.say(key), 12, "yen") for key in amounts),
        book.column("decision", 13, "wrap"),
        book.column("fate", 14, "wrap"),
        book.column("cause", 26, "wrap"),
    ]
    book.table("refunds", columns, len(rows), rows, frozen=1)


def _state(due: Due) -> str:
    return "carried" if due.item.earlier and due.item.outstanding else due.item.state


def _sums(dues: Sequence[Due]) -> Sums:
    sums: defaultdict[str, Amount] = defaultdict(int)
    for due in dues:
        item, side = due.item, "over" if due.amount > 0 else "under"
        if not item.outstanding:
            key = f"paper.settled-{side}"
        elif not item.proved:
            key = f"paper.likely-{side}"
        else:
            key = {"duplicate": "head.billed-twice", "late": f"head.late-{side}"}.get(
                item.kind, f"head.{side}"
            )
            sums["paper.refund-tax" if due.amount > 0 else "paper.rebill-tax"] += magnitude(due.tax)
        sums[key] += due.amount if key == "head.billed-twice" else magnitude(due.amount)
    return dict(sums)


def _size(sums: Sums) -> tuple[Amount, ...]:
    sides = (("over", "late-over", "billed-twice"), ("under", "late-under"))
    return tuple(sum(sums.get(f"head.{key}", 0) for key in keys) for keys in sides)


def _line(
    book: Workbook, dues: list[Due], sums: Sums, tints: dict[str, str], catalogue: Catalogue
) -> list[object]:
    results, first = list(dict.fromkeys(due.result for due in dues)), dues[0]
    bill = first.result.bill
    return [
        bill.customer_id,
        bill.customer_name or bill.site,
        " / ".join(dict.fromkeys(tariff_name(r.tariff or r.bill.tariff, catalogue) for r in results)),
        len(results),
        show(tuple(sorted({result.month for result in results if result.month})), book.lang),
        *(Cell(sums[key], f"yen{tint}") if key in sums else None for key, tint in tints.items()),
        first.decision.label(book.lang) if first.decision else book.say("paper.undecided"),
        book.say(f"paper.state-{_state(first)}"),
        " / ".join(dict.fromkeys(cause_of(due, book.lang) for due in dues)),
    ]
