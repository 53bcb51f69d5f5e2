"""The shorter lists: changeovers, refunds, gaps in the contract list, and how the columns were read."""

from collections.abc import Iterator, Sequence

from reconcile.audit.contracts.register import Listed
from reconcile.audit.listings import Changed, Refund, changeovers, refunds
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.totals import leading_code
from reconcile.core.messages import msg, show
from reconcile.intake.formats.cells import column_letters
from reconcile.intake.tables.records import InputFile
from reconcile.report.text.labels import clause_name, code_name, status_cell, tariff_name
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS, Cell
from reconcile.report.xlsx.workbook import Workbook, fitted
from reconcile.tariff.catalogue import Catalogue

_CHANGEOVER_FIGURES = (
    ("start", 12, "date"),
    ("end", 12, "date"),
    ("usage", 9, "number"),
    ("changeover-rule", 34, "wrap"),
    ("formula", 16, "wrap"),
    ("d1", 7, "number"),
    ("d2", 7, "number"),
    ("v1", 9, "number"),
    ("v2", 9, "number"),
    ("old-table", 8, "text"),
    ("new-table", 8, "text"),
    ("old-unit", 10, "sen"),
    ("new-unit", 10, "sen"),
    ("basic", 12, "sen"),
    ("billed", 12, "yen"),
    ("expected", 12, "yen bold"),
    ("old-alone", 12, "yen"),
    ("new-alone", 12, "yen"),
    ("file", 22, "wrap"),
    ("row", 8, "number"),
)


def _limited(book: Workbook, rows: list[list[object]]) -> list[list[object]]:
    most = EXCEL_ROWS - 2
    return (
        rows
        if len(rows) <= most
        else [*rows[:most], [Cell(book.say("summary.more", count=len(rows) - most), "text bold")]]
    )


def write_changeovers(book: Workbook, audit: Audit) -> None:
    catalogue = audit.library.catalogue
    touched = audit.results if any(ruling.crossing for ruling in audit.totals.rulings) else []
    rows = [_changeover(book, changed, catalogue) for changed in changeovers(touched, audit.library)]
    rows += [_switch(book, *switch) for switch in (audit.coverage.switches if audit.coverage else ())]
    if rows:
        first = (
            ("status", 14, "text"),
            ("customer", fitted((row[1] for row in rows), 14), "text"),
            ("tariff", 22, "wrap"),
        )
        rows = _limited(book, rows)
        book.table(
            "changeover",
            [book.column(*column) for column in (*first, *_CHANGEOVER_FIGURES)],
            len(rows),
            rows,
            frozen=2,
        )


def _changeover(book: Workbook, changed: Changed, catalogue: Catalogue) -> list[object]:
    result, crossed = changed.result, changed.crossing
    bill, amounts = result.bill, result.amounts
    rule = msg(f"label.rule-{crossed.terms.rule if crossed.terms else 'silent'}")
    tables: tuple[object, ...] = (None, None)
    prices: tuple[object, ...] = (None, None)
    if amounts:
        tables = (amounts.old_rate and amounts.old_rate.table, amounts.rate.table)
        prices = (amounts.unit_price_old, amounts.unit_price)
        if crossed.outcome == "earlier":
            tables, prices = tables[::-1], prices[::-1]
    return [
        status_cell(result.status, book.lang),
        bill.customer_id,
        tariff_name(result.tariff, catalogue),
        *(bill.period or (None, None))[:2],
        bill.priced_usage,
        book.say(f"label.outcome-{crossed.outcome}", rule=rule, day=crossed.edition.effective),
        clause_name(changed.clause, book.lang),
        crossed.old_days,
        crossed.new_days,
        *changed.volumes,
        *tables,
        *prices,
        amounts and amounts.basic,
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
        status_cell(first_bill.status, book.lang) if first_bill else book.say("label.no-bill"),
        contract.customer_id,
        contract.tariff,
        *(period or (None, None))[:2],
        first_bill and first_bill.bill.priced_usage,
        book.say("label.switch", changes=tuple(changes), since=since),
        *[None] * 10,
        first_bill and first_bill.bill.total,
        first_bill and first_bill.expected,
        None,
        None,
        contract.place,
        contract.row,
    ]


def write_refunds(book: Workbook, audit: Audit) -> None:
    catalogue = audit.library.catalogue
    rows = _limited(
        book,
        [
            _refund(book, refund, catalogue)
            for refund in refunds((r for r in audit.results if r.findings), catalogue)
        ],
    )
    if rows:
        first = (
            ("customer", fitted((row[0] for row in rows), 14), "text"),
            ("name", 22, "wrap"),
            ("tariff", 26, "wrap"),
            ("bills", 8, "yen"),
            ("months", 26, "wrap"),
        )
        amounts = ((key, 13, "yen") for key in ("over", "under", "billed-twice", "late-over", "late-under"))
        book.table(
            "refunds",
            [book.column(*column) for column in (*first, *amounts, ("cause", 36, "wrap"))],
            len(rows),
            rows,
            frozen=1,
        )


def _refund(book: Workbook, refund: Refund, catalogue: Catalogue) -> list[object]:
    results, bill = refund.results, refund.results[0].bill
    amounts = (refund.gas.over, refund.gas.under, refund.billed_twice, refund.late.over, refund.late.under)
    tints = ("overcharged", "undercharged", "review", "overcharged", "undercharged")
    return [
        bill.customer_id,
        bill.customer_name,
        " / ".join(
            dict.fromkeys(tariff_name(result.tariff or result.bill.tariff, catalogue) for result in results)
        ),
        len(results),
        show(tuple(sorted({result.month for result in results if result.month})), book.lang),
        *(
            Cell(amount, f"yen {tint}") if amount else None
            for amount, tint in zip(amounts, tints, strict=True)
        ),
        " / ".join(dict.fromkeys(code_name(leading_code(result), book.lang) for result in results)),
    ]


def write_contract_gaps(book: Workbook, audit: Audit) -> None:
    if audit.coverage is None:
        return
    unbilled, unlisted = (
        Cell(book.say(f"label.{key}"), "wrap review")
        for key in ("contract-without-bill", "bill-without-contract")
    )
    rows: list[list[object]] = [
        [unbilled, c.customer_id, c.customer_name, c.tariff, show(month, book.lang), None, c.place, c.row]
        for (c, _), month in audit.coverage.unbilled
    ]
    for result in audit.coverage.unlisted:
        bill = result.bill
        rows.append(
            [
                unlisted,
                bill.customer_id,
                bill.customer_name,
                bill.tariff,
                show(result.month, book.lang),
                bill.total,
                bill.layout.place,
                bill.row,
            ]
        )
    columns = (
        ("what", 30, "wrap"),
        ("customer", fitted((row[1] for row in rows), 14), "text"),
        ("name", 22, "wrap"),
        ("tariff", 28, "wrap"),
        ("month", 13, "text"),
        ("billed", 13, "yen"),
        ("file", 26, "wrap"),
        ("row", 9, "number"),
    )
    rows = _limited(book, rows)
    book.table("contracts", [book.column(*column) for column in columns], len(rows), rows)


def write_reading(book: Workbook, files: Sequence[InputFile]) -> None:
    rows = [
        row
        for file in files
        if file.role in ("export", "contracts", "settlements")
        for row in _reading(book, file)
    ]
    columns = (
        ("file", 30, "wrap"),
        ("sheet", 18, "wrap"),
        ("cell", 9, "text"),
        ("header", 30, "wrap"),
        ("read-as", 56, "wrap"),
    )
    book.table("reading", [book.column(*column) for column in columns], len(rows), rows)


def _reading(book: Workbook, file: InputFile) -> Iterator[list[object]]:
    for layout in file.layouts:
        read_as = {at: layout.schema.label(key).text(book.lang) for key, at in layout.columns.items()}
        read_as |= {
            at: book.say("label.other-charge" if sign > 0 else "label.other-discount")
            for at, sign in layout.other_items.items()
        }
        for at, header in enumerate(layout.headers):
            if header:
                use = read_as.get(at) or Cell(book.say("label.not-read"), "wrap cancelled")
                yield [file.name, layout.sheet, f"{column_letters(at)}{layout.header_row}", header, use]
        for key, constant in layout.constants.items():
            yield [
                file.name,
                layout.sheet,
                "",
                book.say("label.constant", value=constant),
                layout.schema.label(key).text(book.lang),
            ]
    for sheet, reason in file.left_out:
        yield [file.name, sheet, "", "", Cell(reason.text(book.lang), "wrap cancelled")]
