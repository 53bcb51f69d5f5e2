"""Finds what has settled the open items without a row: money that moved, or a sum taken off."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from reconcile.audit.payments.invoices import Invoices
from reconcile.audit.refunds import Item, as_asked, claim_of, key_of, misread_on
from reconcile.audit.run_facts import RunFacts
from reconcile.books.claims import Claim, Settling
from reconcile.books.settling import OpenClaims
from reconcile.core.findings import REVIEW

if TYPE_CHECKING:
    from reconcile.audit.payments.keeping import KeptBooks


def settle_items(run: RunFacts, books: "KeptBooks | None", items: Sequence[Item]) -> Mapping[str, Settling]:
    """Return by their keys the claims that are answered, wholly or in part."""
    filed, catalogue = run.history.claims, run.library.catalogue
    has_money_left = books is not None and books.matching.has_any_left
    unfiled = [item for item in items if has_money_left or (item.earlier and item.outstanding)]
    if has_money_left:
        doubted = run.rows.with_status({REVIEW})
        unfiled += (item for row in doubted for item in misread_on(row, row.if_misread))
    found = [
        claim_of(as_asked(item, run.library.prices, run.history), catalogue)
        for item in unfiled
        if key_of(item) not in filed
    ]
    if books:
        books.matching.settle_claims(found, {key_of(item) for item in items if item.settled_by})
        claims = books.matching.claims
    else:
        (claims := OpenClaims()).add([*filed.values(), *found])
    _taken_off_invoices(run, books, claims)
    return claims.settled


def _taken_off_invoices(run: RunFacts, books: "KeptBooks | None", claims: OpenClaims) -> None:
    """Settle the claims that a later invoice deducts or adds, under a header such as 返金額 or 過請求精算."""
    owed = [claim for claim in claims.all() if claim.is_open and claim.decision]
    if not (owed and any(table.items for table in run.tables.values())):
        return
    invoices = Invoices(run.library, {key: table.items for key, table in run.tables.items()})
    for row in run.rows.bills().of_customers({claim.customer for claim in owed if claim.customer}):
        if row.bill.period and row.bill.total is not None:
            account = (books and books.by_position.get(row.position)) or invoices.account([row])
            earlier: list[Claim] = [
                c for c in claims.of_customer(account.customer) if c.end and c.end < account.end
            ]
            if account.credit and account.positions[0] == row.position:
                claims.settle(claims.coming_to(earlier, account.credit), account.end, "offset")
