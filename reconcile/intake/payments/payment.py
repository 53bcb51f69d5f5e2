"""What every file of payments is reduced to."""

import datetime
from typing import Literal, NamedTuple

from reconcile.core.messages import Message
from reconcile.core.months import Month
from reconcile.intake.tables.records import InputFile

PaymentKind = Literal["receipts", "debits", "statement"]


class Payment(NamedTuple):
    """One line of a file. One that failed or has a problem pays nothing, whatever its amount."""

    file: str
    sheet: str
    row: int
    kind: PaymentKind
    date: datetime.date | None
    # Positive if it pays a bill, and negative if it goes back. On a statement, positive is a deposit.
    amount: int
    customer_id: str | None = None
    month: Month | None = None
    invoice_id: str | None = None
    # 摘要 or the payer's name, as written. That of a failed debit begins with the reason.
    memo: str = ""
    is_failed: bool = False
    # Why the row could not be read.
    problem: Message | None = None


class PaymentFile(NamedTuple):
    file: InputFile
    payments: list[Payment]
    # What makes the whole file untrustworthy, such as a total that its records do not add up to.
    faults: list[Message]
