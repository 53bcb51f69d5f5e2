"""A claim in words, as the terminal, the sheet and the page all say it."""

from collections.abc import Iterator, Sequence
from datetime import date

from reconcile.books.claims import Claim, ClaimTotals
from reconcile.core.decisions import Decision
from reconcile.core.messages import Message, msg
from reconcile.core.roles import Role
from reconcile.report.text.labels import code_name

_MOST_PRINTED, _LAST_FINISHED = 2000, 10


def state_of(claim: Claim) -> Message:
    if claim.state == "settled":
        return msg(f"claim.settled-by-{claim.means}")
    return msg(
        "claim.state-queried"
        if claim.is_open and claim.decision == Decision.QUERIED
        else f"claim.state-{claim.state}"
    )


def totals_said(totals: ClaimTotals, role: Role | None) -> Iterator[Message]:
    side = "-customer" if role is Role.CUSTOMER else ""
    parts = (
        totals.refunds and msg(f"claim.to-refund{side}", count=totals.refunds, yen=totals.to_refund),
        totals.rebills and msg(f"claim.to-bill{side}", count=totals.rebills, yen=totals.to_bill),
        totals.in_doubt and msg("claim.in-doubt", count=totals.in_doubt),
    )
    if any(parts):
        yield msg("claim.totals", parts=tuple(filter(None, parts)))


def print_claims(claims: Sequence[Claim], role: Role | None, lang: str) -> None:
    """Print the open ones, and the last few that have been settled or waived."""
    from reconcile.report.text.terminal import print_table

    finished = sorted((c for c in claims if not c.is_open), key=lambda claim: claim.settled or date.min)
    shown = [*(claim for claim in claims if claim.is_open), *finished[-_LAST_FINISHED:]][:_MOST_PRINTED]
    rows = (
        [
            c.number,
            c.customer,
            c.name,
            c.end,
            code_name(c.cause, lang),
            c.amount or None,
            state_of(c),
            c.sent,
            c.settled,
        ]
        for c in shown
    )
    if shown:
        heads = ("number", "customer", "name", "end", "cause", "owed", "fate", "sent", "settled")
        print_table(heads, rows, lang, right=(5,))
    more = [msg("summary.more", count=len(claims) - len(shown))] if len(claims) > len(shown) else []
    totals = list(totals_said(ClaimTotals.of(claims), role)) or [
        msg("claim.none-open" if claims else "claim.none")
    ]
    for message in (*more, *totals):
        print(message.text(lang))
