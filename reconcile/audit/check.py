"""What a check is, and how all are run. A file that is put in `checks/` is found."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import cast

from reconcile.audit import checks
from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import GatheredFact, LoneRows, RunFacts, every_row
from reconcile.audit.supplies import Supply
from reconcile.core.findings import SET_ASIDE, Finding, FindingCode

# A check yields a row, or several, with a finding. One that prices a row again yields its new result instead.
CheckOutcome = tuple[Result | BillRows, Finding] | tuple[Result, Result]


class Stage(Enum):
    """The stages, in order. A check sees what earlier stages found, and nothing of its own stage."""

    REBILLS = auto()
    CAUSES = auto()
    REVERSALS = auto()
    ESTIMATED_READINGS = auto()
    PAYMENTS = auto()
    # From here on, the bills that stand and their usages are final.
    ROWS = auto()
    ESTIMATES = auto()
    # After the estimates, so that a doubt about a usage changes nothing that is said of an amount.
    USAGE = auto()
    MONEY = auto()
    REBILLING = auto()
    DOUBTS = auto()


@dataclass(frozen=True)
class Check:
    codes: tuple[FindingCode, ...]
    stage: Stage
    # Within its stage. A row's findings are listed in this order.
    order: int
    # The facts that it asks for which must be gathered from every supply.
    gathers: tuple[type[GatheredFact], ...] = ()
    lone_rows: LoneRows = every_row
    # One of the two.
    of_supply: Callable[[Supply, RunFacts], Iterable[CheckOutcome]] | None = None
    of_run: Callable[[RunFacts], Iterable[CheckOutcome]] | None = None


_LAST = 100


def each_supply(
    *codes: FindingCode, stage: Stage = Stage.ROWS, order: int = _LAST, lone_rows: LoneRows = every_row
) -> Callable[[Callable[[Supply, RunFacts], Iterable[CheckOutcome]]], Check]:
    """Declare a check that is given every supply in turn, with all its rows, the history's included.

    With `lone_rows` it need not be given the others whose customer has only one row, which saves making them.
    """
    return lambda find: Check(codes=codes, stage=stage, order=order, lone_rows=lone_rows, of_supply=find)


def each_bill(*codes: FindingCode) -> Callable[[Callable[[Result, RunFacts], Iterable[Finding]]], Check]:
    """Declare a check that is given every bill that stands and could be read, the history's included."""

    def declare(find: Callable[[Result, RunFacts], Iterable[Finding]]) -> Check:
        def of_supply(supply: Supply, run: RunFacts) -> Iterator[Found]:
            for result in supply.bills:
                if result.status not in SET_ASIDE:
                    yield from ((result, finding) for finding in find(result, run))

        return each_supply(*codes)(of_supply)

    return declare


def whole_run(
    *codes: FindingCode,
    stage: Stage = Stage.ROWS,
    order: int = _LAST,
    gathers: tuple[type[GatheredFact], ...] = (),
) -> Callable[[Callable[[RunFacts], Iterable[CheckOutcome]]], Check]:
    """Declare a check that is run once, and selects from the table what it needs."""
    return lambda find: Check(codes=codes, stage=stage, order=order, gathers=gathers, of_run=find)


@cache
def all_checks() -> tuple[Check, ...]:
    modules = [import_module(f"{checks.__name__}.{module.name}") for module in iter_modules(checks.__path__)]
    found = dict.fromkeys(value for m in modules for value in vars(m).values() if isinstance(value, Check))
    return tuple(sorted(found, key=lambda check: (check.stage.value, check.order)))


class _Outcomes:
    """One check's, until its stage is over. They may be as many as the rows, so no row is held for them."""

    def __init__(self) -> None:
        self.positions, self.findings = array("I"), list[Finding]()
        self.old: list[Result] = []
        self.new: list[Result] = []

    def add(self, rows: Result | BillRows, outcome: Finding | Result) -> None:
        if isinstance(rows, BillRows):
            self.positions.extend(iter(rows.positions))
            self.findings += [cast(Finding, outcome)] * len(rows)
        elif isinstance(outcome, Finding):
            self.positions.append(rows.position)
            self.findings.append(outcome)
        else:
            self.old.append(rows)
            self.new.append(outcome)


def run_checks(run: RunFacts, progress: Callable[[float], None]) -> None:
    """Run every check, and add what each finds to the table."""
    gathered = [kind for check in all_checks() for kind in check.gathers]
    for stage in Stage:
        outcomes = {check: _Outcomes() for check in all_checks() if check.stage is stage}
        facts = [run.fact(kind) for kind in dict.fromkeys(gathered)] if stage is Stage.ROWS else []
        _through_supplies(run, outcomes, facts, progress)
        for check, own in outcomes.items():
            for result, outcome in check.of_run(run) if check.of_run else ():
                own.add(result, outcome)
        positions, findings = array("I"), list[Finding]()
        for own in outcomes.values():
            run.table.replace(own.old, own.new)
            positions += own.positions
            findings += own.findings
        run.table.add_findings(positions, findings)
        progress(float(stage.value >= Stage.ROWS.value))


def _through_supplies(
    run: RunFacts,
    outcomes: Mapping[Check, _Outcomes],
    facts: Sequence[GatheredFact],
    progress: Callable[[float], None],
) -> None:
    """Go through the table once, for all the checks and facts that need every supply."""
    finders, done = [(check.of_supply, own.add) for check, own in outcomes.items() if check.of_supply], 0
    lone_rows = [check.lone_rows for check in outcomes if check.of_supply] + [
        fact.lone_rows for fact in facts
    ]
    for page in run.supply_pages(lone_rows) if finders or facts else ():
        for find, add in finders:
            for supply in page:
                for result, outcome in find(supply, run):
                    add(result, outcome)
        for fact in facts:
            fact.add(page)
        done += sum([len(supply.rows) for supply in page])
        progress(done / len(run.table))
