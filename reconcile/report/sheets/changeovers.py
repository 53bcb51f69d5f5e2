"""Bills at a change of edition or of contract, each with both sides' figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reconcile.analysis.bills import not_a_usage
from reconcile.audit.changeovers import Changed, changeovers
from reconcile.audit.contracts.register import Listed
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.findings import OK
from reconcile.core.messages import msg
from reconcile.report.sheets.on_paper import print_first
from reconcile.report.text.labels import clause_name, label_cell, tariff_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted, limited
from reconcile.tariff.catalogue import Catalogue

_CHANGEOVER_FIGURES = (
    ("start", 11, "date"),
    ("end", 11, "date"),
    ("usage", 7, "number"),
    ("changeover-rule", 44, "wrap"),
    ("formula", 16, "wrap"),
    ("d1", 5, "number"),
    ("d2", 5, "number"),
    ("v1", 7, "number"),
    ("v2", 7, "number"),
    ("old-table", 8, "text"),
    ("new-table", 8, "text"),
    ("old-unit", 10, "sen"),
    ("new-unit", 10, "sen"),
    ("basic", 12, "sen"),
    ("billed", 11, "yen"),
    ("expected", 11, "yen bold"),
    ("old-alone", 11, "yen"),
    ("new-alone", 11, "yen"),
    ("file", 40, "wrap"),
    ("row", 8, "number"),
)
_FOLDED = {"start", "formula", "old-table", "new-table", "old-unit", "new-unit", "basic"}
_LEAST_PRINTED = 30


def write_changeovers(book: Workbook, audit: Audit) -> None:
    catalogue = audit.library.catalogue
    touched = audit.results.where(
        audit.results.choices(lambda choice: choice.ruling and choice.ruling.crossing)
    )
    changes = sorted(changeovers(touched, audit.library), key=lambda changed: changed.result.status is OK)
    switches = [_switch(book, *switch) for switch in (audit.coverage.switches if audit.coverage else ())]
    if not (switches or any(map(_has_two_sides, changes))):
        return
    rows = [*switches, *(_changeover(book, changed, catalogue) for changed in changes)]
    # A switch is told in the rule's column. Without one, the days and volumes tell the rule.
    folded = _FOLDED | ({"usage"} if switches else {"changeover-rule"})
    folded |= set() if changes else {"d1", "d2", "v1", "v2", "old-alone", "new-alone"}
    named = (("customer", fitted((row[1] for row in rows), 9), "text"), ("tariff", 40, "wrap"))
    columns = [book.status_column()]
    columns += (
        book.column(*each)._replace(folded=each[0] in folded) for each in (*named, *_CHANGEOVER_FIGURES)
    )
    listed, printed = len(rows), len(columns) - 2
    rows = limited(book, [*rows, *(_totals(book, changes, catalogue) if len(changes) > 1 else ())])
    sheet = book.table("changeover", columns, len(rows), rows, frozen=2, printed=printed)
    # The totals stay out of the filter, so that sorting leaves them where they are.
    sheet.autofilter(0, 0, min(listed, len(rows)), len(columns) - 1)
    unproved = len(switches) + sum(changed.result.status is not OK for changed in changes)
    if (shown := max(unproved, _LEAST_PRINTED)) < listed:
        print_first(book, sheet, shown, len(rows), printed)


def _has_two_sides(changed: Changed) -> bool:
    """Tell whether there is anything to set side by side: a split, or the amount on either edition."""
    return changed.crossing.outcome == "split" or None not in (changed.old_alone, changed.new_alone)


def _totals(book: Workbook, changes: Sequence[Changed], catalogue: Catalogue) -> Iterator[list[object]]:
    """By tariff and for all, of the bills that have every amount, so that the columns can be compared."""
    by_tariff: defaultdict[str, list[Sequence[Amount]]] = defaultdict(list)
    for changed in changes:
        result = changed.result
        amounts = (result.bill.total, result.expected, changed.old_alone, changed.new_alone)
        if len(known := [a for a in amounts if a is not None]) == len(amounts) and not not_a_usage(result):
            by_tariff[tariff_name(result.tariff, catalogue)].append(known)
    groups = sorted(by_tariff.items())
    if len(groups) > 1:
        groups.append((book.say("compare.all-tariffs"), [bill for _, bills in groups for bill in bills]))
    keys, band = [key for key, _, _ in _CHANGEOVER_FIGURES], "band bold"
    for at, (name, bills) in enumerate(groups):
        billed, expected, old, new = (sum(column) for column in zip(*bills, strict=True))
        count = sum(name == tariff_name(c.result.tariff, catalogue) for c in changes) or len(changes)
        note = book.say("compare.changeover-note", count=len(bills), all=count, yen=f"{new - old:+,}")
        figures = {
            "billed": billed,
            "expected": expected,
            "old-alone": old,
            "new-alone": new,
        }
        yield from [[]] * (at == 0)
        yield [
            *(Cell(text, f"wrap {band}") for text in (book.say("analysis.total"), None, f"{name}\n{note}")),
            *(Cell(figures.get(key), f"yen {band}") for key in keys),
        ]


def _changeover(book: Workbook, changed: Changed, catalogue: Catalogue) -> list[object]:
    result, crossed = changed.result, changed.crossing
    bill, amounts = result.bill, result.amounts
    rule = msg(f"label.rule-{crossed.terms.rule if crossed.terms else 'silent'}")
    tables: tuple[object, ...] = (None, None)
    prices: tuple[object, ...] = (None, None)
    if amounts:
        tables = (amounts.old_rate and amounts.old_rate.table, amounts.rate.table)
        prices = (amounts.figures.get("unit_price_old"), amounts.unit_price)
        if crossed.outcome == "earlier":
            tables, prices = tables[::-1], prices[::-1]
    return [
        label_cell(result, book.lang),
        bill.customer_id,
        tariff_name(result.tariff, catalogue),
        *(bill.period or (None, None))[:2],
        bill.volume,
        book.say(f"label.outcome-{crossed.outcome}", rule=rule, day=crossed.edition.effective),
        clause_name(changed.clause, book.lang),
        crossed.old_days,
        crossed.new_days,
        *changed.volumes,
        *tables,
        *prices,
        amounts and amounts.figures["basic"],
        bill.total,
        result.expected,
        changed.old_alone,
        changed.new_alone,
        bill.layout.place,
        bill.row,
    ]


def _switch(book: Workbook, old: Listed, new: Listed, first_bill: Result | None) -> list[object]:
    contract = new.contract
    period = first_bill.bill.period if first_bill else None
    since = (
        msg("label.starts", day=contract.since)
        if contract.start or not contract.signed
        else msg("label.signed", day=contract.signed)
    )
    figures = [
        key
        for key in ("meters", "contract_max", "contract_annual")
        if getattr(old.contract, key) != getattr(contract, key)
    ]
    changes = [
        msg("label.changed", what=msg("field.tariff"), old=old.contract.tariff, new=contract.tariff)
    ] * (old.tariff != new.tariff)
    changes += [
        msg("label.changed", what=msg(f"field.{k}"), old=getattr(old.contract, k), new=getattr(contract, k))
        for k in figures
    ]
    return [
        label_cell(first_bill, book.lang) if first_bill else book.say("label.no-bill"),
        contract.customer_id,
        contract.tariff,
        *(period or (None, None))[:2],
        first_bill and first_bill.bill.volume,
        book.say("label.switch", changes=tuple(changes), since=since),
        *[None] * 10,
        first_bill and first_bill.bill.total,
        first_bill and first_bill.expected,
        None,
        None,
        contract.place,
        contract.row,
    ]
