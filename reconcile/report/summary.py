"""A check's summary: are the bills right, how much is wrong and why, what is needed, and can I close?

The first sheet, the terminal and the page lay this one value out. It holds no bill, so it is cheap to send
from one process to another.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.checks.bills_stop import BILLS_STOP
from reconcile.audit.checks.total_rows import Control
from reconcile.audit.decided import InState, by_state, counted, verdict_after
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.results import CARRIED, OWN_LATE, Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import (
    LIKELY_RIGHT_LINE,
    CauseLine,
    GapLine,
    MissingLine,
    PaymentLine,
    State,
    follows_from_charge,
)
from reconcile.audit.run import Audit
from reconcile.audit.totals import (
    MOST_NAMED,
    Group,
    Stakes,
    Tally,
    Totals,
    causes_apart_from_roots,
    leading_code,
)
from reconcile.audit.verdict import Verdict, answer_of
from reconcile.books.claims import ClaimTotals
from reconcile.core.decisions import NO_ERROR
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    CANCELLED,
    INVALID,
    REVIEW,
    SKIPPED,
    WRONG,
    Basis,
    Missing,
    Status,
)
from reconcile.core.grades import Grade, grade_of
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.roles import Role
from reconcile.report.needs import Need, questions, to_supply, unreadable_cells
from reconcile.report.text.amounts import shown_amounts
from reconcile.report.text.decisions import said_of_torn
from reconcile.report.text.labels import tariff_name
from reconcile.report.text.receipts import word_of

if TYPE_CHECKING:
    from reconcile.report.balance import PaymentSummary

# The notice that says how to prove more. It goes with what is needed, and not among the others.
HOW_TO_PROVE = "grid.fill-in"
# The findings that they are about say the same, and keep it.
_BEFORE_DECIDING = ("notice.most-differ", "root.doubt")
_ROUTINE = (
    *(HOW_TO_PROVE, "decided.", "notice.no-kind-column", "notice.mixed-total", "notice.hidden-"),
    *("notice.old-edition", "notice.replaces-shipped", "notice.formulas-unseen"),
)


class Count(NamedTuple):
    """Some bills, and their yen."""

    bills: int
    yen: Amount


@dataclass(slots=True)
class Cause:
    """A root cause, the other bills that have one word and leading code, or findings that are on no bill."""

    code: str
    grade: Grade | None
    bills: int = 0
    yen: Stakes = field(default_factory=Stakes)
    # Whose bills they are, or their tariffs and months; and for a root cause, where and since when.
    about: tuple[Message | Month | str, ...] = ()
    undecided: int = 0
    # For a root cause.
    title: Message | None = None
    cause_id: str = ""
    # For a payment's, which each side words in its own way.
    name: Message | None = None

    @property
    def word(self) -> Message | None:
        """A ledger's rows are no bills, so they take none of the words under which bills are counted."""
        if self.code == "ledger-differs":
            return msg("summary.of-ledger")
        return self.grade.word if self.grade else None


class BridgeLine(NamedTuple):
    """A step from what was billed to what was expected."""

    name: Message
    bills: int | None
    yen: Amount
    is_sum: bool


@dataclass(slots=True)
class OfTariff:
    """One tariff's bills under each word."""

    tariff: str
    bills: Counter[Grade] = field(default_factory=Counter)
    billed: Amount = 0


@dataclass(frozen=True, kw_only=True)
class CheckSummary:
    """Each list has the most important first, and whoever lays it out chooses how many to show.

    Counts and yen are facts, which no decision moves.
    """

    role: Role | None
    # The files and parts of files that were not read. They open the run's warnings.
    unread: int

    # Are the bills right?
    answer: Message
    answer_grade: Grade
    grades: Mapping[Grade, Count]
    # The rows that are no bills to check.
    set_aside: Mapping[Status, Count]
    cautions: list[Message]

    # How much is wrong, and why?
    stakes: Stakes
    causes: list[Cause]
    further_findings: list[Message]

    # What is needed from the reader?
    to_decide: list[Message]
    unreadable: list[Need]
    missing: list[tuple[Missing, Tally]]
    # Those two as a reader is asked for them.
    needs: list[Need]

    # Can the month be closed? An auditor closes none, and is told only what else was found.
    verdict: Verdict
    closing: Message | None
    # Empty until something has been decided, and until there is an earlier report.
    decisions: Mapping[State, InState]
    since_last_time: list[Message]

    bridge: list[BridgeLine]
    controls: list[Control]
    learnt: list[Learnt]
    by_tariff: list[OfTariff]
    payments: "PaymentSummary | None" = None

    @property
    def causes_offset(self) -> bool:
        """Tell whether the causes' yen exceed the bills', as when two on one bill run opposite ways."""
        return sum(cause.yen.get("over", 0) for cause in self.causes) > self.stakes.get("over", 0)

    def standing(self, warnings: Iterable[Message]) -> list[Message]:
        """Return the warnings, less those to heed before deciding, once each differing bill is decided."""
        flagged = [cause for cause in self.causes if cause.grade]
        is_decided = bool(self.decisions) and not any(cause.undecided for cause in flagged)
        return [warning for warning in warnings if not (is_decided and warning.key in _BEFORE_DECIDING)]

    @property
    def decision_lines(self) -> list[Message]:
        """Return `decisions` as a sentence for each state."""
        lines = []
        for state, found in self.decisions.items():
            said, yen = counted(state, found, self.role), yen_said(found.yen)
            lines.append(
                msg("closing.state-line", counted=said, yen=yen) if yen else msg("closing.item", what=said)
            )
        return lines


def summarise(audit: Audit, review: Review, role: Role | None = None) -> CheckSummary:
    """Return the summary of an audit, as its reviewers have left it."""
    totals, decisions = audit.totals, by_state(review)
    by_peers = totals.plausible_on[Basis.PEERS]
    verdict, payments = verdict_after(audit, review), None
    if audit.books:
        from reconcile.report.balance import summarise_payments  # A plain check does without it.

        payments = summarise_payments(audit, review)
    answer, grade = answer_of(audit)
    closing = None if verdict.sentence == answer else verdict.sentence
    if role is Role.AUDITOR:
        closing = (
            msg("summary.found-besides", parts=others) if (others := audit.verdict.beyond_bills) else None
        )
    unreadable, missing = unreadable_cells(audit), questions(audit)
    accepted = [row for row, decision in review.decisions.items() if decision in NO_ERROR]
    stakes = Stakes(totals.stakes)
    for found in audit.discrepancies:
        stakes.add_difference("unproved-", found.yen if found.is_of_total else 0)
    return CheckSummary(
        role=role,
        unread=len(audit.left_out),
        answer=answer,
        answer_grade=grade,
        grades={grade: Count(tally.rows, tally.billed) for grade, tally in totals.by_grade.items()},
        set_aside={
            status: Count(tally.rows, tally.billed)
            for status in (CANCELLED, SKIPPED)
            if (tally := totals.by_status[status]).rows
        },
        cautions=[msg("estimate.common-mistake", count=by_peers)] if by_peers else [],
        stakes=stakes,
        causes=_causes(audit, review),
        further_findings=[
            *_without_accepted(stakes, decisions),
            *_of_contracts(audit),
            *_claims(audit, review),
            *(payments.sentences if payments else ()),
        ],
        to_decide=list(_to_decide(review)),
        unreadable=unreadable,
        missing=missing,
        needs=[*unreadable, *to_supply(audit, missing, accepted)],
        verdict=verdict,
        closing=closing,
        decisions=decisions,
        since_last_time=list(_since_last_time(review)),
        bridge=list(_bridge(totals)),
        controls=sorted(audit.controls, key=lambda control: control.agrees),
        learnt=sorted((m for m in audit.learnt if m.basis is Basis.PEERS), key=lambda month: month[:3]),
        by_tariff=_by_tariff(audit),
        payments=payments,
    )


def is_routine(notice: Message) -> bool:
    """Tell whether it is true of every run on such files. The report always has it; a screen says it once."""
    return notice.key.startswith(_ROUTINE)


def yen_said(stakes: Stakes) -> tuple[Message, ...]:
    return tuple(msg(f"closing.yen-{kind}", yen=yen) for kind, yen in stakes.in_order())


def _to_decide(review: Review) -> Iterator[Message]:
    lines = [line for line in review.lines if not line.is_settled]
    likely_right = sum(line.size for line in lines if line.key.bill == LIKELY_RIGHT_LINE)
    others = (*(line for line in lines if not isinstance(line, CauseLine)), *review.gaps, *review.of_payments)
    count = sum(line.size for line in others if not line.is_settled) - likely_right
    # Until something is said, all of a cause's bills are open, and there may be very many.
    if review.is_written_on or review.decisions:
        torn = sum(bill.is_torn for bill in review.bills_of_causes)
        count += sum(not bill.is_settled for bill in review.bills_of_causes) - torn
        yield from [said_of_torn(torn)] if torn else ()
    else:
        count += len(review.bills_of_causes)
    if count:
        yield msg("summary.decide", count=count)
    if likely_right:
        yield msg("summary.accept-likely", count=likely_right)


def cause_of_gap(gap: GapLine | MissingLine) -> str:
    """Return the code that a contract with no bill is listed under."""
    if isinstance(gap, MissingLine):
        return gap.missing.code
    return BILLS_STOP.name if gap.stopped else UNBILLED


def difference_of(results: Iterable[Result]) -> Amount:
    """Return by how much a line's bills are out, or are likely to be."""
    return sum(each.difference or each.likely or 0 for each in map(shown_amounts, results))


def _without_accepted(stakes: Stakes, decisions: Mapping[State, InState]) -> Iterator[Message]:
    left = Stakes(stakes)
    for kind, yen in (
        item for state in NO_ERROR if state in decisions for item in decisions[state].yen.items()
    ):
        left.add(kind, -yen)
    if left != stakes:
        yield msg("closing.without-accepted", yen=yen_said(left) or msg("label.none"))


def _of_contracts(audit: Audit) -> Iterator[Message]:
    yield from (lacking.message for lacking in (audit.skipped, audit.missing) if lacking)
    if coverage := audit.coverage:
        yield msg("summary.coverage", unbilled=coverage.unbilled_count, unlisted=len(coverage.unlisted))


def _claims(audit: Audit, review: Review) -> Iterator[Message]:
    """Yield what closed months left open, and what is open in all. The second is the letters' total."""
    if not (review.decisions or review.payments or audit.history.claims or audit.history.filed):
        return
    from reconcile.report.papers.dues import claims_of, dues_of  # A plain check does without them.
    from reconcile.report.text.claims import totals_said

    proved, unproved = Tally(), Tally()
    for due in dues_of(audit, review):
        if (
            due.is_claimed
            and not due.is_queried
            and due.item.decision
            and (due.result.position < 0 or audit.history.holds(due.result))
        ):
            (proved if due.item.proved else unproved).add(0, due.amount)
    if count := proved.rows + unproved.rows:
        more = msg("money.and-unproved", over=unproved.over, under=unproved.under) if unproved.rows else ""
        yield msg("money.brought-forward", count=count, over=proved.over, under=proved.under, unproved=more)
    yield from totals_said(ClaimTotals.of(claims_of(audit, review)), audit.role)


def _since_last_time(review: Review) -> Iterator[Message]:
    """Yield what has changed, if anything has."""
    counts = Counter[str](line.change for line in review.lines)
    counts.update("gone" if k.fate == "ambiguous" else k.fate for k in review.kept if k.was_finding)
    counts["stale"] = sum(line.is_stale for line in review.lines)
    counts["kept"] = sum(kept.is_written for kept in review.kept)
    keys = [key for key in ("new", "changed", "open", "resolved", "gone", "stale", "kept") if counts[key]]
    if review.compared and keys not in ([], ["open"]):
        yield msg("summary.since-last", parts=tuple(msg(f"summary.since-{k}", count=counts[k]) for k in keys))


def _root_cause(cause: RootCause, audit: Audit) -> Cause:
    months = set(cause.bills.choices(attrgetter("month")))
    yen = Stakes(audit.totals.beside_root_causes.get(cause.id, {}))
    yen.add("over", cause.overcharged)
    yen.add("under", cause.undercharged)
    month = months.pop() if len(months) == 1 else None
    about = (cause.contracts(audit.library.catalogue), None if cause.since else month)
    in_doubt = len(cause.bills.with_status({REVIEW})) if cause.overcharged or cause.undercharged else 0
    part = msg("summary.of-which-review", count=in_doubt) if in_doubt else None
    return Cause(
        code=cause.code,
        grade=Grade.WRONG if cause.overcharged or cause.undercharged else Grade.LOOK_INTO,
        bills=len(cause.bills),
        yen=yen,
        about=tuple(filter(None, (*about, cause.where, cause.since, part))),
        title=cause.title,
        cause_id=cause.id,
    )


def _about(group: Group, audit: Audit) -> tuple[Message | Month | str, ...]:
    """Return a few bills' names, or else their tariffs; and their month, if they have but one."""
    months = {place.month for place in group.places}
    names: list[Message | Month | str] = [*dict.fromkeys(group.names)]
    if group.rows > MOST_NAMED or not all(names):
        names = [*sorted({tariff_name(place.tariff, audit.library.catalogue) for place in group.places})]
    if more := names[MOST_NAMED:]:
        names[MOST_NAMED:] = [msg("summary.more-tariffs", count=len(more))]
    return tuple(filter(None, (*names, months.pop() if len(months) == 1 else None)))


def _causes(audit: Audit, review: Review) -> list[Cause]:
    """Return the root causes of many bills, and then the others, by their yen, whether proved or likely."""
    roots = {cause.id: _root_cause(cause, audit) for cause in audit.causes}
    found: dict[tuple[Grade | None, str], Cause] = {
        (grade, code): Cause(code, grade, group.rows, Stakes(group.yen), _about(group, audit))
        for (grade, code), group in audit.totals.by_cause.items()
    }
    _part_late_charges(audit, roots, found)
    for line in review.lines:
        first = line.results[0]
        if isinstance(line, CauseLine):
            roots[line.cause.id].undecided += line.open_bills
        elif not line.is_settled:
            for cause_id in first.findings.cause_ids:
                roots[cause_id].undecided += 1
            for key in causes_apart_from_roots(first) if first.status in (*WRONG, REVIEW) else ():
                if cause := found.get(key):
                    cause.undecided += len(line.results)
    for other in (*review.gaps, *review.of_payments):
        code = other.discrepancies[0].code if isinstance(other, PaymentLine) else cause_of_gap(other)
        cause = found.setdefault((None, code), Cause(code, None))
        cause.bills += other.size
        if isinstance(other, PaymentLine):
            cause.name = msg(word_of(audit.role, f"code.{code}"))
        cause.undecided += 0 if other.is_settled else other.size
        if isinstance(other, PaymentLine) and (first_found := other.discrepancies[0]).is_of_total:
            cause.yen.add_difference("unproved-", first_found.yen)
    return sorted(
        (*roots.values(), *found.values()),
        key=lambda c: (
            not (c.title and c.bills > MOST_NAMED),
            -sum(c.yen.values()),
            not c.grade,
            -c.bills,
            c.code,
        ),
    )


def _part_late_charges(
    audit: Audit, roots: Mapping[str, Cause], found: dict[tuple[Grade | None, str], Cause]
) -> None:
    """Move a late charge that is wrong by itself from its bill's cause to its own. The bill counts once."""
    rows = audit.results.with_status(WRONG)
    for row in rows.where(
        rows.judgements(lambda j: OWN_LATE in j.findings.lines or CARRIED in j.findings.lines)
    ):
        own = (f for f in row.findings if f.line in (OWN_LATE, CARRIED) and f.status in WRONG)
        late = next((f for f in own if not follows_from_charge(f, row)), None)
        ids, yen = row.findings.cause_ids, row.late.difference
        was = roots[ids[0]] if ids else found.get((Grade.WRONG, leading_code(row)))
        if late and yen and was and was.code != late.code:
            was.yen.add("late-over" if yen > 0 else "late-under", -magnitude(yen))
            cause = found.setdefault((Grade.WRONG, late.code), Cause(late.code, Grade.WRONG))
            cause.yen.add_difference("late-", yen)
            if len(cause.about) < MOST_NAMED:
                cause.about = tuple(filter(None, (row.bill.name or row.bill.customer_id, *cause.about)))


def _bridge(totals: Totals) -> Iterator[BridgeLine]:
    def line(key: str, bills: int | None, yen: Amount, is_sum: bool = False) -> BridgeLine:
        return BridgeLine(name=msg(f"summary.bridge-{key}"), bills=bills, yen=yen, is_sum=is_sum)

    if not totals.recomputed.rows:
        return
    yield line("billed", totals.bills.rows, totals.bills.billed, is_sum=True)
    taken_out = {
        "excluded": totals.excluded,
        "cancelled": totals.by_status[CANCELLED],
        "invalid": totals.by_status[INVALID],
        "not-recomputed": totals.not_recomputed,
    }
    yield from (line(key, -tally.rows, -tally.billed) for key, tally in taken_out.items() if tally.rows)
    if totals.recomputed.rows < totals.bills.rows:
        yield line("recomputed", totals.recomputed.rows, totals.recomputed.billed, is_sum=True)
    over, under = (totals.stakes.get(kind, 0) for kind in ("over", "under"))
    yield line("over", None, -over)
    yield line("under", None, under)
    if twice := (totals.gas.under - under) - (totals.gas.over - over):
        yield line("twice", None, twice)
    if totals.in_doubt.rows:
        yield line("doubt-over", None, -totals.in_doubt.over)
        yield line("doubt-under", None, totals.in_doubt.under)
    yield line("expected", totals.recomputed.rows, totals.expected, is_sum=True)


def _by_tariff(audit: Audit) -> list[OfTariff]:
    found: dict[str, OfTariff] = {}
    for place, tallies in audit.totals.by_tariff.items():
        name, likely = tariff_name(place.tariff, audit.library.catalogue), audit.totals.plausible_in[place]
        own = found.setdefault(name, OfTariff(name))
        own.bills.update({Grade.LIKELY_RIGHT: likely, Grade.NOT_CHECKED: -likely})
        for status, tally in tallies.items():
            if grade := grade_of(status):
                own.bills[grade] += tally.rows
                own.billed += tally.billed
    return [found[name] for name in sorted(found) if found[name].bills.total()]
