"""What the memo takes over from the earlier months that it weighs: their root causes and their ledgers."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from reconcile.audit.causes.root_cause import CONSTANT_AMOUNT, WRONG_FIGURE, WRONG_ROUNDING
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, as_amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.layout import ESSENTIAL, Table, column
from reconcile.report.papers.memo.population import Population

# Their sentences are the same on every bill, and hold the figures.
_SOLVED = (WRONG_FIGURE, WRONG_ROUNDING, CONSTANT_AMOUNT)


class WeighedCause(NamedTuple):
    number: int
    name: Message
    months: Sequence[Month]
    bills: int
    over: Amount
    under: Amount


def causes_weighed(audit: Audit, population: Population) -> list[WeighedCause]:
    """Return each root cause over all the months: the run's by their numbers, and then the earlier ones."""
    own, earlier = {cause.id: cause for cause in audit.causes}, population.earlier_causes
    gone = sorted(earlier.keys() - own.keys(), key=lambda id_: (-len(earlier[id_]), id_))
    found = []
    for number, id_ in enumerate((*own, *gone), 1):
        cause, parts = own.get(id_), earlier.get(id_, [])
        months, yen = {month for month, _ in parts}, [finding.cause_yen for _, finding in parts]
        bills, over, under = len(yen), sum(y for y in yen if y > 0), -sum(y for y in yen if y < 0)
        if cause:
            months.update(cause.bills.choices(lambda choice: choice.month))
            bills, over, under = (
                bills + len(cause.bills),
                over + cause.overcharged,
                under + cause.undercharged,
            )
        name = cause.title if cause else _name(parts[0][1])
        found.append(WeighedCause(number, name, sorted(filter(None, months)), bills, over, under))
    return found


def _name(finding: Finding) -> Message:
    if finding.code in _SOLVED:
        return finding.message
    kind, _, option = finding.code.partition(":")
    clause = dict(finding.message.arguments).get("clause") or ""
    return msg("memo.cited-cause", cause=msg(f"code.{kind}", option=option), clause=clause)


def tied_months(work: Engagement, population: Population) -> dict[Month, Mapping[str, Any]]:
    """Return the options of those closed on both of the ledger's figures, which closing holds them to."""
    return {
        filing.month: filing.options
        for filing in work.closed
        if filing.month in population.earlier
        and not filing.reopening
        and all(filing.options.get(f"control_{key}") is not None for key in ("total", "count"))
    }


def _figure(options: Mapping[str, Any], key: str) -> Amount:
    return as_amount(Decimal(options.get(key) or 0))


def earlier_items(work: Engagement, population: Population) -> Iterator[tuple[str, Amount, object]]:
    """Yield the amounts of those months' reconciling items, as `reconciling_items` does the run's."""
    for options in tied_months(work, population).values():
        if yen := _figure(options, "reconciling_yen"):
            yield "total", yen, options.get("reconciling_reason")


def earlier_ledgers(work: Engagement, population: Population) -> Iterator[Table]:
    rows = []
    for month, options in tied_months(work, population).items():
        yen, count = _figure(options, "reconciling_yen"), _figure(options, "reconciling_count")
        reason = options.get("reconciling_reason") or ""
        said = (
            msg("memo.tied-less", yen=yen, count=count, reason=reason) if yen or count else msg("memo.ties")
        )
        name = msg("label.plain", value=month)
        rows.append([name, _figure(options, "control_count"), _figure(options, "control_total"), said])
    figures = column("ledger-count", 5, "yen"), column("ledger-total", 6, "yen")
    columns = [column("month", 6), *figures, column("verdict", 0, "wrap indent")]
    yield Table(columns, rows, caption=msg("memo.earlier-ledgers"), weight=ESSENTIAL)
