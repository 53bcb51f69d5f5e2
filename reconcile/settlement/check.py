"""Checks each settlement of a contract year, or works it out where nothing was charged."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    CALCULATED,
    NEEDS_A_PERSON,
    REVIEW,
    Finding,
    Missing,
    Status,
    by_sign,
    codes_of,
    differs,
    direction,
    lacking,
    status_of,
)
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.tables.records import Record, Tables
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.rating.price import included_tax
from reconcile.rating.steps import StepNode, const, in_order
from reconcile.settlement.contract_year import CannotSettle, ContractYear, lacks, unreadable
from reconcile.settlement.eligibility import Tested, conditions_of
from reconcile.settlement.kinds import KINDS, Claim, EarlierExcess, Owed
from reconcile.settlement.tables import MONTHS, SETTLEMENTS, YEARS
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.citations import cited, clause

ELIGIBILITY = "eligibility"


class Settled:
    def __init__(self, record: Record, kind: str | None, year: ContractYear | None) -> None:
        self.findings: list[Finding] = []
        self.record, self.kind, self.year = record, kind, year
        self.month: Month | None = record.get("month")
        self.billed: Amount | None = record.get("charged")
        if self.billed and kind == "rework":
            self.billed = -magnitude(self.billed)
        self.tariff: TariffRef | None = None
        self.owed: Owed | None = None
        self.tax: StepNode | None = None

    def add(self, *findings: Finding) -> None:
        self.findings += findings

    @property
    def status(self) -> Status:
        return status_of(self.findings)

    @property
    def codes(self) -> tuple[str, ...]:
        return codes_of(self.findings)

    @property
    def messages(self) -> list[Message]:
        return [finding.message for finding in self.findings]

    @property
    def expected(self) -> Amount | None:
        return self.owed.step.amount if self.owed else None

    @property
    def difference(self) -> Amount | None:
        return None if self.billed is None or self.expected is None else self.billed - self.expected

    @property
    def due_month(self) -> Month | None:
        return (
            self.month.shift(1)
            if self.month and self.kind in ("shortfall", "excess", "cancellation")
            else None
        )

    def steps(self) -> list[StepNode]:
        return in_order([self.owed.step, self.tax]) if self.owed and self.tax else []


@dataclass
class SettledYears:
    lines: list[Settled] = field(default_factory=list)
    conditions: list[Tested] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)
    sides: list[Side] = field(default_factory=list)
    # Parts of the inputs that may hold lines, and were not read.
    left_out: list[Message] = field(default_factory=list)

    @property
    def is_clean(self) -> bool:
        return not self.left_out and not any(line.status in NEEDS_A_PERSON for line in self.lines)


def settle(tables: Tables, library: Library) -> SettledYears:
    done = SettledYears()
    years: defaultdict[str | None, list[ContractYear]] = defaultdict(list)
    for record in tables.of(YEARS):
        years[record.get("customer_id")].append(ContractYear(record, library))

    def years_of(record: Record, key: str) -> list[ContractYear]:
        own = years.get(record.get("customer_id"), []) if record.get("customer_id") else []
        return [year for year in own if year.covers(record.get(key))]

    for record in tables.of(MONTHS):
        for year in years_of(record, "reading_month"):
            year.months.append(record)
        if not years_of(record, "reading_month"):
            done.notices.append(
                msg("notice.month-without-year", place=record.layout.place, row=str(record.row))
            )
    for record in tables.of(SETTLEMENTS):
        own = years_of(record, "month")
        done.lines.append(Settled(record, record.get("kind"), own[0] if len(own) == 1 else None))
        for year in own:
            year.settled = True
    excesses: defaultdict[ContractYear | None, list[EarlierExcess]] = defaultdict(list)
    for line in sorted(
        done.lines,
        key=lambda line: (line.month or Month(1, 1), line.kind == "rework", line.record.get("peak") or 0),
    ):
        try:
            _work_out(line, excesses[line.year])
        except CannotSettle as cannot:
            line.add(*cannot.findings)
        if line.kind == "excess":
            fixed = line.expected if line.billed is None else line.billed
            excesses[line.year].append(EarlierExcess(line.record.get("peak") if fixed != 0 else None, fixed))
    _flag_repeats(done.lines)
    for year in (year for own in years.values() for year in own):
        done.lines += _eligibility(year, done.conditions)
        done.sides += year.sides_used
    return done


def _work_out(line: Settled, earlier: list[EarlierExcess]) -> None:
    record, year = line.record, line.year
    if problems := record.problems("customer_id", "kind", "month"):
        raise unreadable(record, problems)
    if year is None:
        raise lacks(msg("missing.year"))
    if problems := year.problems():
        raise unreadable(year.record, problems)
    line.tariff = year.tariff()
    side = year.side(record.get("month"))
    edition = side.edition
    owed = line.owed = KINDS[record.get("kind")](Claim(record, year, side, earlier))
    line.tax = included_tax(edition, owed.step, "settlement_tax")
    line.add(*_compared(line, owed), *map(Finding, owed.remarks))
    if (tax := record.get("tax")) is not None and line.billed is not None:
        right = magnitude(included_tax(edition, const(line.billed)).amount)
        if magnitude(tax) != right:
            line.add(differs("tax", magnitude(tax), right, clause(edition, "settlement_tax")))
    if line.due_month and record.get("due_month") not in (None, line.due_month):
        line.add(
            differs("due_month", record.get("due_month"), line.due_month, clause(edition, "settlement_tax"))
        )


def _compared(line: Settled, owed: Owed) -> Iterator[Finding]:
    billed, expected, difference = line.billed, line.expected, line.difference
    citation = cited(owed.step.citation)
    if difference is None:
        key = "settle.calculated-ceiling" if owed.is_ceiling else "settle.calculated"
        yield Finding(msg(key, expected=expected, clause=citation), status=CALCULATED)
    elif difference < 0 and owed.is_ceiling and ((billed or 0) >= 0 or line.kind == "rework"):
        yield Finding(msg("settle.under-ceiling", expected=expected, yen=-difference, clause=citation))
    elif billed == 0 and difference and owed.may_be_waived:
        yield Finding(
            msg("settle.perhaps-waived", expected=expected, clause=citation), "field:unavoidable", REVIEW
        )
    elif difference < 0 and owed.cap_unchecked:
        yield lacking(Missing("no-contract-data", msg("missing.cap")))
    elif difference:
        message = msg(
            "settle.differs",
            billed=billed,
            expected=expected,
            direction=direction(difference),
            clause=citation,
        )
        yield Finding(message, "field:charged", by_sign(difference))


def _flag_repeats(lines: list[Settled]) -> None:
    """Only an excess arises more than once in a year. Instalments are no fault while they add up."""
    alike: defaultdict[tuple[ContractYear | None, str | None], list[Settled]] = defaultdict(list)
    for line in lines:
        if line.billed and line.owed and line.kind != "excess":
            alike[line.year, line.kind].append(line)
    for first, *others in alike.values():
        together = sum(magnitude(line.billed or 0) for line in (first, *others))
        if others and together > max(magnitude(line.expected or 0) for line in (first, *others)):
            other = msg("label.row-in", place=first.record.layout.place, row=str(first.record.row))
            for line in others:
                line.add(Finding(msg("settle.repeated", other=other, yen=together), "duplicate", REVIEW))


def _eligibility(year: ContractYear, conditions: list[Tested]) -> Iterator[Settled]:
    """A line for a contract that fails a condition, or that would otherwise have no line at all."""
    line = Settled(year.record, ELIGIBILITY, year)
    try:
        if problems := year.problems():
            raise unreadable(year.record, problems)
        line.tariff = year.tariff()
    except CannotSettle as cannot:
        line.add(*cannot.findings)
        yield from () if year.settled else (line,)
        return
    catalogue = year.library.catalogue
    edition = catalogue.begun_by(line.tariff.id, year.last.last_day)
    tested = list(conditions_of(year, edition)) if edition else []
    conditions += tested
    for failed in (test for test in tested if test.met is False):
        message = msg(
            "settle.not-met", about=failed.about, value=failed.value, clause=failed.condition.clause
        )
        line.add(Finding(message, ELIGIBILITY, REVIEW))
    if not line.findings and not year.settled:
        met = sum(test.met is True for test in tested)
        remark = msg("settle.conditions-met", met=met, unchecked=len(tested) - met)
        line.add(Finding(remark) if met else lacking(Missing("no-contract-data", msg("missing.conditions"))))
    if line.findings:
        yield line
