"""Contracts with no bill, and bills with no contract."""

from reconcile.audit.run import Audit
from reconcile.core.messages import show
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted, limited


def write_contract_gaps(book: Workbook, audit: Audit) -> None:
    assert audit.coverage
    unbilled, unlisted = (
        Cell(book.say(f"label.{key}"), "wrap review")
        for key in ("contract-without-bill", "bill-without-contract")
    )
    rows: list[list[object]] = [
        [unbilled, c.customer_id, c.name, c.tariff, show(month, book.lang), None, c.place, c.row]
        for (c, _), month in audit.coverage.unbilled
    ]
    for result in audit.coverage.unlisted:
        bill = result.bill
        rows.append(
            [
                unlisted,
                bill.customer_id,
                bill.name,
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
    rows = limited(book, rows)
    book.table(
        "contracts", [book.column(*column) for column in columns], len(rows), rows, printed=len(columns)
    )
