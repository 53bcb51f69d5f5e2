"""What a run knows of payments before it matches any."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from reconcile.core.months import Month

if TYPE_CHECKING:
    from reconcile.books.accounts import Account
    from reconcile.books.matches import Match
    from reconcile.intake.payments.payment import PaymentFile


class ClosedBooks(NamedTuple):
    """The books of one closed month. Each part is read when it is asked for."""

    month: Month
    # Its bills in the table.
    span: range
    # The day of its last payment.
    paid_until: date
    # By customer and day, the bills whose 精算額 squared a payment.
    moved: frozenset[tuple[str, date]]
    accounts: Callable[[Callable[[str, bool], bool] | None], Iterator["Account"]]
    payments: Callable[[], Iterator["Match"]]
    waiting: Callable[[], Iterator["Match"]]


class PaymentsGiven(NamedTuple):
    files: Sequence["PaymentFile"] = ()
    # Reviewers' notes, by the ids of the payments that they are on.
    answers: Mapping[str, str] = {}
    # The months whose filings were looked at, so that an earlier bill of another has no account.
    closed: Collection[ClosedBooks] = ()
