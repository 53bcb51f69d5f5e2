"""Counts and sums over the results. Overcharges and undercharges are never netted."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from operator import attrgetter, not_
from typing import NamedTuple, cast

from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.estimates.verdicts import OUTLIER
from reconcile.audit.results import CARRIED, OWN_LATE, Judgement, Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    CANCELLED,
    INVALID,
    LIKELIEST,
    PLAUSIBLE,
    REVIEW,
    SKIPPED,
    UNVERIFIABLE,
    WRONG,
    Basis,
    Finding,
    Missing,
    Status,
    Subject,
)
from reconcile.core.grades import Grade, grade_of
from reconcile.core.months import Month, month_of
from reconcile.rating.case import Side
from reconcile.rating.library import Ruling
from reconcile.tariff.catalogue import TariffRef

_COUNTED_APART = (OWN_LATE, CARRIED, "invoice_total")
# The kinds of yen at stake, in the order in which they are shown, and the bills that each is typical of.
STAKES = {
    "over": Grade.WRONG,
    "under": Grade.WRONG,
    "unproved-over": Grade.LOOK_INTO,
    "unproved-under": Grade.LOOK_INTO,
    "billed-twice": Grade.LOOK_INTO,
    "late-over": Grade.WRONG,
    "late-under": Grade.WRONG,
}
MOST_NAMED = 3


class Apart(NamedTuple):
    """A fault whose yen no recomputing shows: the whole of a duplicate, or gas that was metered wrongly."""

    code: str
    yen: Amount


def fault_apart(result: Result) -> Apart | None:
    if result.status not in WRONG and result.status is not REVIEW:
        return None
    if DUPLICATE.name in result.codes:
        return Apart(DUPLICATE.name, result.bill.total or 0)
    return next((Apart(each.code, each.if_misread) for each in result.findings if each.if_misread), None)


class Stakes(dict[str, Amount]):
    """Yen by the kinds in `STAKES`, never netted. Every table that names a kind adds it up here."""

    def add(self, kind: str, yen: Amount) -> None:
        if yen:
            self[kind] = self.get(kind, 0) + yen

    def add_difference(self, prefix: str, yen: Amount) -> None:
        self.add(prefix + ("over" if yen > 0 else "under"), magnitude(yen))

    def add_bill(self, result: Result) -> None:
        self.add_charge(result)
        if apart := fault_apart(result):
            self.add_apart(apart)

    def add_apart(self, apart: Apart) -> None:
        if apart.code == DUPLICATE.name:
            self.add("billed-twice", apart.yen)
        else:
            self.add_difference("unproved-", apart.yen)

    def add_charge(self, result: Result) -> None:
        """Add what a bill is out by for the usage that it states."""
        if late := result.late.difference:
            self.add_difference("late-", late)
        if DUPLICATE.name in result.codes:
            return
        if result.status in WRONG and result.findings.is_charged_wrongly:
            self.add_difference("", result.difference or 0)
        elif result.status is REVIEW and not (result.if_misread and PLAUSIBLE in result.codes):
            likely = result.likely_difference or result.difference or result.invoice_difference
            self.add_difference("unproved-", likely)

    def in_order(self) -> list[tuple[str, Amount]]:
        return [(kind, self[kind]) for kind in STAKES if self.get(kind)]


@dataclass(slots=True)
class Tally:
    rows: int = 0
    billed: Amount = 0
    over: Amount = 0
    under: Amount = 0

    def add(self, billed: Amount, difference: Amount = 0, rows: int = 1) -> None:
        self.rows += rows
        self.billed += billed
        if difference > 0:
            self.over += difference
        elif difference < 0:
            self.under -= difference


@dataclass(slots=True)
class Group:
    """The bills that have one cause."""

    rows: int = 0
    yen: Stakes = field(default_factory=Stakes)
    places: "set[Where]" = field(default_factory=set)
    # The first few bills' sites or customers.
    names: list[str] = field(default_factory=list)


class Where(NamedTuple):
    """A tariff and a reading month. A tariff that is not known goes by the export's name for it."""

    tariff: TariffRef | str
    month: Month | None


@dataclass
class Totals:
    by_status: defaultdict[Status, Tally] = field(default_factory=lambda: defaultdict(Tally))
    by_tariff: defaultdict[Where, defaultdict[Status, Tally]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(Tally))
    )
    stakes: Stakes = field(default_factory=Stakes)
    # By word and leading code, without the bills of the root causes.
    by_cause: defaultdict[tuple[Grade, str], Group] = field(default_factory=lambda: defaultdict(Group))
    # What to add to each root cause's own yen, for its bills' late charges.
    beside_root_causes: defaultdict[str, Stakes] = field(default_factory=lambda: defaultdict(Stakes))
    missing: defaultdict[Missing, Tally] = field(default_factory=lambda: defaultdict(Tally))
    # The lines of the bridge: what was left out, reversed, unreadable and not recomputed, and the rest.
    excluded: Tally = field(default_factory=Tally)
    not_recomputed: Tally = field(default_factory=Tally)
    recomputed: Tally = field(default_factory=Tally)
    gas: Tally = field(default_factory=Tally)
    in_doubt: Tally = field(default_factory=Tally)
    # Flagged amounts that are likely and not proved. They are never added to the proved ones.
    likely: Tally = field(default_factory=Tally)
    # A part of the unverifiable bills, also counted by basis and by tariff and month.
    plausible: Tally = field(default_factory=Tally)
    plausible_on: Counter[Basis | None] = field(default_factory=Counter)
    plausible_in: Counter[Where] = field(default_factory=Counter)
    # Invoices whose items do not add up.
    invoices: Tally = field(default_factory=Tally)
    late: Tally = field(default_factory=Tally)
    duplicates: Tally = field(default_factory=Tally)
    # A ledger's rows that differ from their invoices. They have a status, and are no bills.
    entries: Counter[Status] = field(default_factory=Counter)
    expected: Amount = 0
    rulings: set[Ruling] = field(default_factory=set)

    @property
    def bills(self) -> Tally:
        parts = (
            self.excluded,
            self.by_status[CANCELLED],
            self.by_status[INVALID],
            self.not_recomputed,
            self.recomputed,
        )
        return Tally(sum(part.rows for part in parts), sum(part.billed for part in parts))

    @property
    def by_grade(self) -> dict[Grade, Tally]:
        """Each bill that was to be checked is under just one word."""
        found = {grade: Tally() for grade in Grade}
        for status, tally in self.by_status.items():
            if grade := grade_of(status):
                found[grade].add(tally.billed, rows=tally.rows - self.entries[status])
        found[Grade.LIKELY_RIGHT].add(self.plausible.billed, rows=self.plausible.rows)
        found[Grade.NOT_CHECKED].add(-self.plausible.billed, rows=-self.plausible.rows)
        return found

    @property
    def rows(self) -> int:
        return sum(tally.rows for tally in self.by_status.values())

    @property
    def to_check(self) -> tuple[int, Amount]:
        parts = (self.by_status[INVALID], self.not_recomputed, self.recomputed)
        return sum(part.rows for part in parts), sum(magnitude(part.billed) for part in parts)


def where(result: Result) -> Where:
    bill = result.bill
    return Where(result.tariff or " ".join(filter(None, (bill.utility, bill.tariff))), result.month)


def add_up(results: BillRows) -> Totals:
    totals = Totals()
    # Most rows are right, or wrong as many others are, and need not be fetched.
    rest = results.where(results.judgements(lambda judgement: not _is_plain(judgement)))
    is_summed = list(rest.judgements(_is_of_root_causes))
    for result in rest.where(map(not_, is_summed)):
        _add(totals, result)
    _add_by_sums(totals, rest.where(is_summed))
    counts, sums = defaultdict[Ruling | None, int](int), defaultdict[Ruling | None, Amount](int)
    every = zip(
        results.choices(attrgetter("ruling")), results.judgements(attrgetter("expected")), strict=True
    )
    for own, total in compress(every, results.judgements(_is_plain)):
        counts[own] += 1
        sums[own] += total
    for ruling, billed in sums.items():
        assert ruling
        totals.rulings.add(ruling)
        totals.expected += billed
        for tally in (
            totals.by_status[Status.OK],
            totals.by_tariff[Where(ruling.tariff, ruling.reading_month)][Status.OK],
            totals.recomputed,
        ):
            tally.rows += counts[ruling]
            tally.billed += billed
    return totals


def _is_plain(judgement: Judgement) -> bool:
    return judgement.amounts is not None and not judgement.findings


def _is_of_root_causes(judgement: Judgement) -> bool:
    """Tell whether it has a root cause, and nothing that is counted apart from its gas charge."""
    findings = judgement.findings
    return (
        judgement.status in WRONG
        and bool(findings.cause_ids)
        and all(
            f.about is Subject.GAS_CHARGE and not f.missing and f.line not in _COUNTED_APART for f in findings
        )
        and DUPLICATE.name not in findings.codes
        and not any(f.if_misread for f in findings)
    )


def _add_by_sums(totals: Totals, rows: BillRows) -> None:
    billed: defaultdict[tuple[Ruling | None, Status], list[Amount]] = defaultdict(list)
    right: defaultdict[tuple[Ruling | None, Status], Amount] = defaultdict(int)
    kinds = zip(rows.choices(attrgetter("ruling")), rows.judgements(attrgetter("status")), strict=True)
    columns = rows.amounts(attrgetter("total")), rows.judgements(attrgetter("expected"))
    for kind, total, expected in zip(kinds, *columns, strict=True):
        billed[kind].append(total)
        right[kind] += expected
    for (ruling, status), own in billed.items():
        assert ruling
        yen, expected = sum(own), right[ruling, status]
        totals.rulings.add(ruling)
        totals.expected += expected
        totals.recomputed.add(yen, rows=len(own))
        totals.stakes.add_difference("", yen - expected)
        place = Where(ruling.tariff, ruling.reading_month)
        for tally in (totals.by_status[status], totals.by_tariff[place][status], totals.gas):
            tally.add(yen, yen - expected, len(own))


def _add(totals: Totals, result: Result) -> None:
    status, bill = result.status, result.bill
    billed = (bill.total or 0) if result.is_bill else 0
    difference = result.difference or 0
    wrong_by = difference if status in WRONG and result.findings.is_charged_wrongly else 0
    totals.by_status[status].add(billed, wrong_by)
    if not result.is_bill:
        totals.entries[status] += status in (REVIEW, UNVERIFIABLE)
        if status is REVIEW:  # A ledger's row that differs from its invoice.
            entered = Where(bill.layout.file, month_of(bill.period.end) if bill.period else None)
            _add_to_cause(totals, result, entered)
        return
    place = where(result)
    totals.by_tariff[place][status].add(billed, wrong_by)
    if status is SKIPPED:
        totals.excluded.add(billed)
    elif result.expected is not None:
        totals.recomputed.add(billed)
        totals.expected += result.expected
        if difference:
            (totals.gas if wrong_by else totals.in_doubt).add(billed, difference)
    elif status not in (CANCELLED, INVALID):
        totals.not_recomputed.add(billed)
    if result.is_plausible:
        totals.plausible.add(billed)
        totals.plausible_on[result.basis] += 1
        totals.plausible_in[place] += 1
    if result.ruling:
        totals.rulings.add(result.ruling)
    if late := result.late.difference:
        totals.late.add(0, late)
    if likely := (result.likely_difference or 0) if status is REVIEW else 0:
        totals.likely.add(billed, likely)
    for finding in result.findings:
        if finding.missing:
            totals.missing[finding.missing].add(billed)
        elif finding.code == DUPLICATE.name:
            totals.duplicates.add(billed)
        elif finding.line == "invoice_total":
            totals.invoices.add(0, cast(Amount, finding.billed) - cast(Amount, finding.expected))
    if status in WRONG or status is REVIEW:
        # One fault in a billing system seldom stops at a plan, so plans are counted together.
        _add_to_cause(totals, result, _with_all_plans(place) if result.tariff else place)


def _add_to_cause(totals: Totals, result: Result, place: Where) -> None:
    totals.stakes.add_bill(result)
    own, apart = Stakes(), fault_apart(result)
    own.add_charge(result)
    groups = {code: totals.by_cause[grade, code] for grade, code in causes_apart_from_roots(result)}
    for group in groups.values():
        group.rows += 1
        group.places.add(place)
        if group.rows <= MOST_NAMED:
            group.names.append(result.bill.name or result.bill.customer_id or "")
    if apart:
        groups[apart.code].yen.add_apart(apart)
    cause_ids = result.findings.cause_ids
    for kind, yen in own.items():
        if not cause_ids:
            groups[leading_code(result)].yen.add(kind, yen)
        elif kind not in ("over", "under"):
            totals.beside_root_causes[cause_ids[0]].add(kind, yen)


def causes_apart_from_roots(result: Result) -> list[tuple[Grade, str]]:
    """Return the lines of the summary that count a flagged bill, besides those of its root causes."""
    grade = Grade.LOOK_INTO if result.status is REVIEW else Grade.WRONG
    codes = [] if result.findings.cause_ids else [leading_code(result)]
    if (apart := fault_apart(result)) and apart.code not in codes:
        codes.append(apart.code)
    return [(grade, code) for code in codes]


@lru_cache(maxsize=4096)
def _with_all_plans(place: Where) -> Where:
    return place._replace(tariff=TariffRef(cast(TariffRef, place.tariff).id))


def largest_code(result: Result) -> str:
    """Return the code that a bill is listed under: that of the finding with the most yen."""
    apart = fault_apart(result)
    charged = result.difference or result.likely_difference or 0
    return apart.code if apart and magnitude(apart.yen) > magnitude(charged) else leading_code(result)


def largest_first(result: Result) -> list[Finding]:
    """Return its findings, beginning with a duplicate or a misreading that outweighs the others."""
    apart = fault_apart(result)
    if not (apart and apart.code == largest_code(result)):
        return list(result.findings)
    # The remarks that follow a finding with no code of their own are part of it.
    leads, own, others = False, list[Finding](), list[Finding]()
    for finding in result.findings:
        leads = finding.code == apart.code or (leads and not finding.code and finding.about is Subject.SUPPLY)
        (own if leads else others).append(finding)
    return own + others


def leading_code(result: Result) -> str:
    """Return the code that accounts for a bill's difference."""
    if DUPLICATE.name in result.codes:
        return DUPLICATE.name
    coded = [
        finding for finding in result.findings if finding.code not in ("", PLAUSIBLE) and not finding.missing
    ]
    if coded and coded[0].code == OUTLIER:
        return next((finding.code for finding in coded if finding.order == LIKELIEST), OUTLIER)
    if coded and coded[0].cause_id and result.difference:
        return max(coded, key=lambda finding: magnitude(finding.cause_yen)).code
    deciding = [] if result.difference else [finding for finding in coded if finding.status is result.status]
    return next((finding.code for finding in deciding + coded), "unexplained")


def sides_used(totals: Totals) -> dict[tuple[Side, Month], None]:
    """With the month whose prices they take, in a fixed order."""
    found = {
        (side, b.price_month)
        for b in totals.rulings
        if b.pricing and not b.missing
        for side in b.pricing.sides
    }

    def order(item: tuple[Side, Month]) -> tuple[object, ...]:
        side, month = item
        rates = [side.edition.rates.index(rate) for rate in side.tables]
        return side.edition.id, side.edition.effective, month, rates, side.subsidy.yen if side.subsidy else 0

    return dict.fromkeys(sorted(found, key=order))
