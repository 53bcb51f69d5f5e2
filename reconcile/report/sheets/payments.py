"""The balance and its ageing on the first sheet, and a sheet of the bills and payments left over."""

from collections.abc import Iterator

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.books.accounts import Account
from reconcile.books.balance import Aged, days_overdue
from reconcile.core.messages import msg
from reconcile.report.balance import PaymentSummary, accounts_after
from reconcile.report.text.receipts import word_of
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted, limited

_TINTS = {"short": "review", "over": "review", "unmatched": "review", "failed": "unverifiable"}


def write_balance(page: Page, summary: PaymentSummary) -> None:
    heading = msg(word_of(summary.role, "payments.balance-on"), day=summary.balance.as_of)
    page.line(heading, "heading", extra_points=12)
    rolled, ageing = summary.rolled_forward, summary.ageing
    spans = ((3, "wrap"), (2, "yen"), (2, "wrap"), (1, "yen"), (2, "yen"))
    heads = ("payments.head-rolled", "head.yen", "payments.head-ageing", "head.bills", "head.yen")
    page.cells([msg(key) for key in heads], [(span, "head") for span, _ in spans])
    for at, (age, aged) in enumerate([*ageing, *[("", Aged(0, 0))] * (len(rolled) - len(ageing))]):
        name, yen = rolled[at] if at < len(rolled) else ("", None)
        left = (
            [Cell(name, "wrap band bold"), Cell(yen, "yen band bold")]
            if at == len(rolled) - 1
            else [name, yen]
        )
        page.cells([*left, age, aged.bills or None, aged.yen or None], spans)
    page.line(msg("payments.balance-about", sheet=msg("sheet.payments")), "aside")
    for said in filter(None, (summary.adjustments, summary.left_out)):
        page.line(said, "aside")


def write_payments(book: Workbook, audit: Audit, review: Review) -> None:
    """List each invoice that has a balance, oldest first, and then each payment that went to nothing."""
    rows = limited(book, [*_of_accounts(book, audit, review), *_of_payments(book, audit)])
    if not rows:
        return
    columns = [
        book.column("fate", 13, "wrap"),
        book.column("customer", fitted((row[1] for row in rows), 9)),
        book.column("name", 20, "wrap"),
        *(
            SheetColumn(book.say(word_of(audit.role, f"payments.head-{key}")), width, style)
            for key, width, style in (
                ("utility", 16, "wrap"),
                ("end", 11, "date"),
                ("due", 11, "date"),
                ("asked", 11, "yen"),
                ("paid", 11, "yen"),
                ("day", 11, "date"),
                ("balance", 11, "yen"),
                ("overdue", 8, "yen"),
                ("remark", 30, "wrap"),
            )
        ),
    ]
    book.table("payments", columns, len(rows), rows, frozen=2, printed=len(columns))


def _state(book: Workbook, audit: Audit, area: str, key: str) -> Cell:
    return Cell(
        book.say(word_of(audit.role, f"payments.{area}-{key}")), f"wrap {_TINTS.get(key, '')}".strip()
    )


def _of_accounts(book: Workbook, audit: Audit, review: Review) -> Iterator[list[object]]:
    assert audit.books
    states = {
        key: _state(book, audit, "is", key) for key in ("short", "over", "instalment", "unpaid", "credit")
    }

    def row(account: Account) -> list[object]:
        days = days_overdue(account, as_of) if account.balance > 0 else 0
        state = "credit" if account.state == "paid" else account.shown_state
        return [
            *(states[state], account.customer, account.name, account.utility, account.end, account.due),
            *(
                account.owed,
                account.paid or None,
                account.last_paid,
                account.balance,
                days if days > 0 else None,
            ),
            account.bounced and book.say("payments.bounced", why=account.bounced.strip("-")),
        ]

    as_of = audit.books.as_of
    return (row(account) for account in accounts_after(audit, review) if account.balance and account.is_known)


def _of_payments(book: Workbook, audit: Audit) -> Iterator[list[object]]:
    assert audit.books
    for match in audit.books.matches:
        if (
            match.status in ("unmatched", "failed")
            and match.origin != "again"
            and (match.is_held or not (match.origin == "waiting" and match.doubt == "outside"))
        ):
            payment = match.payment
            key = "payments.from-closed" if match.origin == "waiting" else "label.row-in"
            place = book.say(key, place=payment.file, row=str(payment.row))
            state, name = (
                _state(book, audit, "status", match.shown_status),
                "" if match.is_private else payment.memo,
            )
            if match.status == "failed":  # Its memo has the bank's reason.
                accounts = audit.books.matching.accounts.of_customer(payment.customer_id)
                name, place = accounts[-1].name if accounts else "", f"{name}\n{place}".strip()
            yield [
                state,
                match.customer if match.is_held else payment.customer_id,
                name,
                *[None] * 4,
                match.yen,
                payment.date,
                None,
                None,
                place,
            ]
