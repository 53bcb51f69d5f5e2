"""What is to be refunded or billed, a line for each customer."""

from reconcile.audit.refunds import Refund, refunds
from reconcile.audit.run import Audit
from reconcile.audit.totals import leading_code
from reconcile.core.messages import show
from reconcile.report.text.labels import code_name, tariff_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted, limited
from reconcile.tariff.catalogue import Catalogue


def write_refunds(book: Workbook, audit: Audit) -> None:
    catalogue = audit.library.catalogue
    rows = limited(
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
