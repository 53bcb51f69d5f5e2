"""A check's summary: what is counted, in what order, and after which decisions.

The first sheet, the terminal and the page lay this one value out. It holds no bill, so it is cheap to send
from one process to another.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import floor
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.checks.bills_stop import BILLS_STOP
from reconcile.audit.checks.total_rows import Control
from reconcile.audit.decided import InState, by_state, counted, unaccepted, verdict_after
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import CauseLine, GapLine, MissingLine, State, proved_yen
from reconcile.audit.run import Audit
from reconcile.audit.totals import Tally, Totals, leading_code
from reconcile.audit.verdict import Verdict, found_in
from reconcile.books.claims import ClaimTotals
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    CALCULATED,
    CANCELLED,
    INVALID,
    OK,
    OVERCHARGED,
    REVIEW,
    UNDERCHARGED,
    UNVERIFIABLE,
    WRONG,
    Basis,
    Missing,
    Status,
)
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.roles import Role
from reconcile.report.papers.dues import claims_of, dues_of
from reconcile.report.text.claims import totals_said
from reconcile.report.text.labels import tariff_name

if TYPE_CHECKING:
    from reconcile.report.balance import PaymentSummary


class Count(NamedTuple):
    """Some bills, and their yen."""

    bills: int
    yen: Amount


class Cause(NamedTuple):
    """A root cause, or the other bills of one tariff and month that have one leading code."""

    code: str
    tariff: str
    month: Month | None
    bills: int
    customers: int
    over: Amount
    under: Amount
    # For a root cause: what it is, and as much as is known of where and since when.
    title: Message | None = None
    extent: tuple[Message, ...] = ()


@dataclass(slots=True)
class CauseTotal:
    """A root cause's bills, or the other findings that have one leading code, and how many are still open."""

    code: str
    bills: int = 0
    undecided: int = 0
    # Proved amounts, and those that are not, which are never added to them.
    over: Amount = 0
    under: Amount = 0
    unproved: Amount = 0
    # For a root cause.
    root: Cause | None = None
    cause_id: str = ""


class BridgeLine(NamedTuple):
    """A step from what was billed to what was expected."""

    name: Message
    bills: int | None
    yen: Amount
    is_sum: bool


class TariffMonth(NamedTuple):
    """The bills of one tariff and month."""

    tariff: str
    month: Month | None
    bills: int
    agree: int
    plausible: int
    unchecked: int
    billed: Amount
    over: Amount
    under: Amount


@dataclass(frozen=True, kw_only=True)
class CheckSummary:
    """Each list has the most important first, and whoever lays it out chooses how many to show."""

    verdict: Verdict
    # The first sentence, and whose colour it takes. An auditor closes no month, and is told what was found.
    role: Role | None
    opening: Message
    opening_status: Status
    # The files and parts of files that were not read. They open the run's warnings.
    unread: int
    # These follow the decisions: they leave out the bills that were `accepted`.
    overcharged: Count
    undercharged: Count
    to_review: int
    likely_claims: list[Message]
    further_findings: list[Message]
    accepted: int
    # Empty until something has been decided, and until there is an earlier report.
    decisions: Mapping[State, InState]
    since_last_time: list[Message]
    # The rest are facts, which no decision moves. Each bill that is not set aside is on just one level.
    levels: Mapping[str, Count]
    cautions_on_levels: list[Message]
    share_of_bills: float
    share_of_yen: float
    statuses: Mapping[Status, Tally]
    causes: list[Cause]
    cause_totals: list[CauseTotal]
    missing: list[tuple[Missing, Tally]]
    bridge: list[BridgeLine]
    controls: list[Control]
    learnt: list[Learnt]
    by_tariff: list[TariffMonth]
    payments: "PaymentSummary | None" = None

    @property
    def decision_lines(self) -> list[Message]:
        """Return `decisions` as a sentence for each state."""
        lines = []
        for state, found in self.decisions.items():
            said = counted(state, found, self.role)
            yen = tuple(msg(f"closing.yen-{key}", yen=amount) for key, amount in found.yen.items() if amount)
            lines.append(
                msg("closing.state-line", counted=said, yen=yen) if yen else msg("closing.item", what=said)
            )
        return lines


def summarise(audit: Audit, review: Review, role: Role | None = None) -> CheckSummary:
    """Return the summary of an audit, as its reviewers have left it."""
    totals, owed = audit.totals, unaccepted(audit, review)
    bills_to_check, yen_to_check = totals.to_check
    by_peers = totals.plausible_on[Basis.PEERS]
    fetched = {line.cause: line.results for line in review.causes}
    roots = {cause.id: _root_cause(cause, fetched.get(cause, cause.bills), audit) for cause in audit.causes}
    verdict, payments = verdict_after(audit, review), None
    if audit.books:
        from reconcile.report.balance import summarise_payments  # A plain check does without it.

        payments = summarise_payments(audit, review)
    return CheckSummary(
        verdict=verdict,
        role=role,
        opening=found_in(audit) if role is Role.AUDITOR else verdict.sentence,
        opening_status=(audit.verdict if role is Role.AUDITOR else verdict).status,
        unread=len(audit.left_out),
        overcharged=Count(owed.totals.by_status[OVERCHARGED].rows, owed.totals.gas.over),
        undercharged=Count(owed.totals.by_status[UNDERCHARGED].rows, owed.totals.gas.under),
        to_review=owed.totals.by_status[REVIEW].rows,
        likely_claims=list(_likely_claims(owed.totals)),
        further_findings=[
            *_further_findings(owed),
            *_claims(audit, review),
            *(payments.sentences if payments else ()),
        ],
        payments=payments,
        accepted=totals.rows - owed.totals.rows,
        decisions=by_state(review),
        since_last_time=[_since_last_time(review)] if review.compared else [],
        levels=_levels(totals),
        cautions_on_levels=[msg("estimate.common-mistake", count=by_peers)] if by_peers else [],
        share_of_bills=_share(totals.recomputed.rows, bills_to_check),
        share_of_yen=_share(totals.recomputed.billed, yen_to_check),
        statuses={status: totals.by_status[status] for status in Status if status is not CALCULATED},
        causes=[*roots.values(), *_causes(audit)],
        cause_totals=_cause_totals(review, roots),
        missing=_missing(audit),
        bridge=list(_bridge(totals)),
        controls=sorted(audit.controls, key=lambda control: control.agrees),
        learnt=sorted((m for m in audit.learnt if m.basis is Basis.PEERS), key=lambda month: month[:3]),
        by_tariff=list(_by_tariff(audit)),
    )


def _share(part: Amount, whole: Amount) -> float:
    """Return a share that is cut, so that all but one bill never shows as 100%."""
    return floor(1000 * magnitude(part) / whole) / 1000 if whole else 0


def _missing(audit: Audit) -> list[tuple[Missing, Tally]]:
    """Return what is missing, by the yen that each would let us prove."""
    found = dict(audit.totals.missing)
    if unlisted := audit.unlisted:
        # Those of them that cannot be priced without the list are part of the same question.
        found = {
            missing: tally for missing, tally in found.items() if missing.message.key != "missing.contract"
        }
        found[unlisted.question] = Tally(len(unlisted.bills), unlisted.billed)
    return sorted(found.items(), key=lambda item: (-magnitude(item[1].billed), -item[1].rows))


def cause_of_gap(gap: GapLine | MissingLine) -> str:
    """Return the code that a contract with no bill is listed under."""
    if isinstance(gap, MissingLine):
        return gap.missing.code
    return BILLS_STOP.name if gap.stopped else UNBILLED


def difference_of(results: Iterable[Result]) -> Amount:
    """Return by how much a line's bills are out: in their totals, late charges, likely totals or invoices."""
    return sum(
        r.difference or r.late.difference or r.likely_difference or r.invoice_difference for r in results
    )


def _likely_claims(totals: Totals) -> Iterator[Message]:
    if (likely := totals.likely).rows:
        yield msg("summary.likely", count=likely.rows, over=likely.over, under=likely.under)


def _further_findings(audit: Audit) -> Iterator[Message]:
    """Yield what the overcharges and undercharges leave out."""
    late, twice, coverage = audit.totals.late, audit.totals.duplicates, audit.coverage
    if (invoices := audit.totals.invoices).rows:
        yield msg("summary.invoices", count=invoices.rows, over=invoices.over, under=invoices.under)
    if late.rows:
        yield msg("summary.late", over=late.over, under=late.under)
    if twice.rows:
        yield msg("summary.billed-twice", count=twice.rows, yen=twice.billed)
    yield from (lacking.message for lacking in (audit.skipped, audit.missing) if lacking)
    if coverage:
        yield msg("summary.coverage", unbilled=coverage.unbilled_count, unlisted=len(coverage.unlisted))


def _claims(audit: Audit, review: Review) -> Iterator[Message]:
    """Yield what closed months left open, and what is open in all. The second is the letters' total."""
    if not (review.decisions or review.payments or audit.history.claims or audit.history.filed):
        return
    proved, unproved = Tally(), Tally()
    for due in dues_of(audit, review):
        if (
            due.is_claimed
            and due.item.decision
            and (due.result.position < 0 or audit.history.holds(due.result))
        ):
            (proved if due.item.proved else unproved).add(0, due.amount)
    if count := proved.rows + unproved.rows:
        more = msg("money.and-unproved", over=unproved.over, under=unproved.under) if unproved.rows else ""
        yield msg("money.brought-forward", count=count, over=proved.over, under=proved.under, unproved=more)
    yield from totals_said(ClaimTotals.of(claims_of(audit, review)), audit.role)


def _since_last_time(review: Review) -> Message:
    changes = Counter(line.change for line in review.lines)
    fates = Counter(kept.fate for kept in review.kept if kept.was_finding)
    return msg(
        "summary.since-last",
        new=changes["new"],
        changed=changes["changed"],
        open=changes["open"],
        resolved=fates["resolved"],
        gone=fates["gone"] + fates["ambiguous"],
        stale=sum(line.is_stale for line in review.lines),
        kept=sum(kept.is_written for kept in review.kept),
    )


def _levels(totals: Totals) -> dict[str, Count]:
    def count(*statuses: Status) -> Count:
        tallies = [totals.by_status[status] for status in statuses]
        return Count(sum(tally.rows for tally in tallies), sum(tally.billed for tally in tallies))

    plausible, unproved = totals.plausible, count(UNVERIFIABLE, INVALID)
    return {
        "proved": count(OK, *WRONG),
        "plausible": Count(plausible.rows, plausible.billed),
        "flagged": count(REVIEW),
        "unchecked": Count(unproved.bills - plausible.rows, unproved.yen - plausible.billed),
    }


def _root_cause(cause: RootCause, results: Iterable[Result], audit: Audit) -> Cause:
    months = set(cause.bills.choices(attrgetter("month")))
    return Cause(
        code=cause.code,
        tariff=cause.contracts(audit.library.catalogue),
        month=months.pop() if len(months) == 1 else None,
        bills=len(cause.bills),
        customers=len({result.bill.customer_id or result for result in results}),
        over=cause.overcharged,
        under=cause.undercharged,
        title=cause.title,
        extent=tuple(filter(None, (cause.where, cause.since))),
    )


def _causes(audit: Audit) -> list[Cause]:
    ranked = sorted(
        audit.totals.by_cause.items(),
        key=lambda item: (-item[1].over - item[1].under, -item[1].rows, str(item[0])),
    )
    return [
        Cause(
            code=code,
            tariff=tariff_name(place.tariff, audit.library.catalogue),
            month=place.month,
            bills=group.rows,
            customers=len(group.customers),
            over=group.over,
            under=group.under,
        )
        for (code, place), group in ranked
    ]


def _cause_totals(review: Review, roots: Mapping[str, Cause]) -> list[CauseTotal]:
    of_roots = {
        id_: CauseTotal(root.code, root.bills, over=root.over, under=root.under, root=root, cause_id=id_)
        for id_, root in roots.items()
    }
    found: dict[str, CauseTotal] = {}

    def count(code: str, bills: int, is_settled: bool) -> CauseTotal:
        total = found.get(code) or found.setdefault(code, CauseTotal(code))
        total.bills += bills
        if not is_settled:
            total.undecided += bills
        return total

    for line in review.lines:
        first = line.results[0]
        if isinstance(line, CauseLine):
            of_roots[line.cause.id].undecided += line.open_bills
        elif cause_ids := first.findings.cause_ids:
            for cause_id in cause_ids:
                of_roots[cause_id].undecided += not line.is_settled
        elif first.status is REVIEW or first.status in WRONG:
            total = count(leading_code(first), len(line.results), line.is_settled)
            difference = difference_of(line.results)
            if first.status is REVIEW:
                total.unproved += magnitude(difference)
            elif difference > 0:
                total.over += difference
            else:
                total.under -= difference
    for gap in review.gaps:
        count(cause_of_gap(gap), gap.missing.size if isinstance(gap, MissingLine) else 1, gap.is_settled)
    for payment in review.of_payments:
        total, yen = count(payment.discrepancies[0].code, 1, payment.is_settled), proved_yen(payment)
        total.unproved += magnitude(yen)
    others = sorted(
        found.values(), key=lambda total: (-total.over - total.under, -total.unproved, -total.bills)
    )
    return [*of_roots.values(), *others]


def _bridge(totals: Totals) -> Iterator[BridgeLine]:
    def line(key: str, bills: int | None, yen: Amount, is_sum: bool = False) -> BridgeLine:
        return BridgeLine(name=msg(f"summary.bridge-{key}"), bills=bills, yen=yen, is_sum=is_sum)

    yield line("billed", totals.bills.rows, totals.bills.billed, is_sum=True)
    taken_out = {
        "excluded": totals.excluded,
        "cancelled": totals.by_status[CANCELLED],
        "invalid": totals.by_status[INVALID],
        "not-recomputed": totals.not_recomputed,
    }
    yield from (line(key, -tally.rows, -tally.billed) for key, tally in taken_out.items())
    yield line("recomputed", totals.recomputed.rows, totals.recomputed.billed, is_sum=True)
    yield line("over", None, -totals.gas.over)
    yield line("under", None, totals.gas.under)
    if totals.in_doubt.rows:
        yield line("doubt-over", None, -totals.in_doubt.over)
        yield line("doubt-under", None, totals.in_doubt.under)
    yield line("expected", totals.recomputed.rows, totals.expected, is_sum=True)


def _by_tariff(audit: Audit) -> Iterator[TariffMonth]:
    totals = audit.totals
    names = {place: tariff_name(place.tariff, audit.library.catalogue) for place in totals.by_tariff}
    for place in sorted(names, key=lambda place: (names[place], place.month or (), repr(place.tariff))):
        tallies, plausible = totals.by_tariff[place], totals.plausible_in[place]
        yield TariffMonth(
            tariff=names[place],
            month=place.month,
            bills=sum(tally.rows for tally in tallies.values()),
            agree=tallies[OK].rows,
            plausible=plausible,
            unchecked=tallies[UNVERIFIABLE].rows + tallies[INVALID].rows - plausible,
            billed=sum(tally.billed for tally in tallies.values()),
            over=sum(tally.over for tally in tallies.values()),
            under=sum(tally.under for tally in tallies.values()),
        )
