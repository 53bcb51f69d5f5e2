"""Matches the payments to the bills, so that the later checks know when each was paid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.amount_paid import columns_of_payments, has_paid_invoices
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts

if TYPE_CHECKING:
    from reconcile.audit.payments.keeping import KeptBooks


def books_of(run: RunFacts) -> "KeptBooks | None":
    """Return the run's books. They are kept from the first month that has a payment."""
    given = run.scope.payments
    if not (given.files or given.closed or columns_of_payments(run) or has_paid_invoices(run)):
        return None
    from reconcile.audit.payments.keeping import keep_books  # A plain check does without it.

    books = keep_books(run)
    return books if books.is_given or books.goes_on else None


@whole_run(stage=Stage.PAYMENTS)
def date_payments(run: RunFacts) -> Sequence[tuple[Result, Result]]:
    books = run.fact(books_of)
    return books.dated if books else ()
