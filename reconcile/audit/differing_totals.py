"""A stated total that its lines do not give. A line may be missing, so the difference is never proved."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from reconcile.audit.checks.total_rows import Control, stated_totals
from reconcile.audit.payments.discrepancies import TOTAL_DIFFERS, Discrepancy
from reconcile.audit.refunds import Item, key_of
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import utility_name
from reconcile.books.accounts import Account
from reconcile.books.claims import Claim, Settling
from reconcile.books.settling import OpenClaims
from reconcile.core.decisions import CARRIED_ON
from reconcile.core.exact import magnitude
from reconcile.core.messages import msg, say
from reconcile.core.months import month_of
from reconcile.core.roles import Role


class DifferingTotal(NamedTuple):
    control: Control
    # For the difference, if it may be what one utility asks for.
    account: Account | None
    file: str


def differing_totals(run: RunFacts) -> list[DifferingTotal]:
    found, seen, numbers = [], set[object](), Counter[object]()
    for control in (control for control in run.fact(stated_totals) if not control.agrees):
        row, account = None if control.bill is None else run.table[control.bill], None
        if row and row.bill.period and control.found and run.scope.role is not Role.UTILITY:
            whose = utility_name(row, run.library.catalogue), row.bill.period.end
            # One total may be printed both above its lines and below them.
            if (same := (row.bill.layout.file, whose, control.stated, control.found)) in seen:
                continue
            seen.add(same)
            numbers[whose] += 1
            account = _account(*whose, row, control, -1 - numbers[whose])
        found.append(DifferingTotal(control, account, row.bill.layout.file if row else ""))
    return found


def _account(utility: str, end: date, row: Result, control: Control, number: int) -> Account:
    since, due = month_of(end).first_day, row.due_date or row.bill.due_date
    # A filing keeps the name as text, so it is in the language of the header that it quotes.
    name = say("together.whole", "en" if control.header.isascii() else "ja", header=control.header)
    account = Account(utility, "", name, row.bill.invoice_id or "", end, since, due, 0, number)
    account.whole, account.unexplained = control.found, control.stated - control.found
    return account


def accounts_for_totals(run: RunFacts) -> Iterator[Account]:
    """Yield the run's own, and those of the months that were closed before any books were kept."""
    yield from (total.account for total in run.fact(differing_totals) if total.account)
    claims = () if run.scope.payments.closed else run.history.claims.values()
    for at, claim in enumerate(claims, 2):
        if claim.cause == TOTAL_DIFFERS and claim.is_open and claim.end and claim.billed != claim.amount:
            days = claim.end, month_of(claim.end).first_day, None
            account = Account(claim.utility, "", claim.name, "", *days, 0, -at, origin="entered")
            account.whole, account.unexplained = claim.billed - claim.amount, claim.amount
            yield account


def follow_totals(
    run: RunFacts, items: Sequence[Item], settled: Mapping[str, Settling]
) -> tuple[list[Discrepancy], dict[str, Settling]]:
    """Return a line for each, but for a total that is out by just some open claims. It settles those."""
    on_bills = {key_of(item) for item in items if item.settled_by}
    (claims := OpenClaims()).add(c for key, c in run.history.claims.items() if key not in on_bills)
    claims.settled.update(settled)
    lines, numbers = [], Counter[object]()
    for control, account, file in run.fact(differing_totals):
        if account and (squared := claims.coming_to(_owed(claims, account), -account.unexplained)):
            claims.settle(squared, account.end, "offset")
            account.asked = account.unexplained
        else:
            numbers[figures := f"{control.stated};{control.found}"] += 1
            lines.append(_line(control, account, f"{figures};{numbers[figures]}")._replace(place=file))
    return lines, claims.settled


def _owed(claims: OpenClaims, account: Account) -> Iterator[Claim]:
    own = claims.of_utility(account.utility)
    return (c for c in own if c.is_open and c.decision in CARRIED_ON and c.end and c.end < account.since)


def _line(control: Control, account: Account | None, figures: str) -> Discrepancy:
    off = control.stated - control.found
    why = "own" if account is None else "above" if off > 0 else "below"
    said = {"name": control.name, "stated": control.stated, "found": control.found, "yen": magnitude(off)}
    message = msg(f"together.total-{why}", **said)
    if account is None:
        return Discrepancy(TOTAL_DIFFERS, f"total|{figures}", message)
    return Discrepancy(
        code=TOTAL_DIFFERS,
        id=f"total|{account.key}",
        message=message,
        utility=account.utility,
        name=account.name,
        day=account.end,
        asked=control.found,
        paid=control.stated,
        account=account,
    )
