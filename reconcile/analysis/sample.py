"""An audit sample. It follows from the seed and the bills themselves, never from the order of the rows."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from fractions import Fraction
from hashlib import sha256
from math import floor
from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE, OVERLAP
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, plain
from reconcile.core.findings import CANCELLED, OK, SKIPPED, WRONG
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.roles import Role

DEFAULT_SEED = 1
# Each bill's working takes some dozens of a sheet's rows.
_MOST_BILLS = 10_000


class SampleBy(StrEnum):
    YEN = "yen"
    RANDOM = "random"


class Design(NamedTuple):
    size: int
    by: SampleBy = SampleBy.YEN
    seed: int = DEFAULT_SEED


def _whole(given: object) -> int | None:
    try:
        return int(str(given))
    except ValueError:
        return None


def design_of(size: int | str | None, by: str | None, seed: int | str | None) -> Design | None:
    """None if no sample is asked for."""
    if size is None:
        if by is not None or seed is not None:
            raise ReconcileError(msg("sample.needs-size"))
        return None
    count, number = _whole(size), DEFAULT_SEED if seed is None else _whole(seed)
    if count is None or not 1 <= count <= _MOST_BILLS:
        raise ReconcileError(msg("sample.bad-size", value=str(size), most=_MOST_BILLS))
    if by not in (None, *SampleBy):
        raise ReconcileError(msg("sample.bad-by", value=str(by)))
    if number is None:
        raise ReconcileError(msg("sample.bad-seed", value=str(seed)))
    return Design(count, SampleBy(by or SampleBy.YEN), number)


class Picked(NamedTuple):
    result: Result
    # Taken for certain, so its misstatement is known and is not projected.
    certain: bool = False
    # The yen that was drawn, and the running total up to the end of this bill.
    point: Fraction | None = None
    running: Amount | None = None

    @property
    def billed(self) -> Amount:
        return self.result.bill.total or 0

    @property
    def audited(self) -> Amount | None:
        """None unless the right amount is proved. A bill that may be there twice may not be owed at all."""
        result = self.result
        if result.status is OK:
            return self.billed
        if result.expected is None or {DUPLICATE.name, OVERLAP.name} & set(result.codes):
            return None
        is_wrong = result.status in WRONG
        return result.expected if is_wrong or not result.difference else None


class Sample(NamedTuple):
    design: Design
    population: list[Result]
    picked: list[Picked]
    # Between two drawn yen, and the first of them. None in a random sample, and if every bill is taken.
    interval: Fraction | None
    start: Fraction | None
    # Bills that could not be drawn, by the reason.
    outside: dict[str, list[Result]]
    role: Role | None = None

    @property
    def is_projected(self) -> bool:
        """An auditor who has every bill's right amount reports that, and no estimate of it."""
        is_in_doubt = not self.population or any(Picked(result).audited is None for result in self.population)
        return self.role is not Role.AUDITOR or is_in_doubt

    @property
    def yen(self) -> Amount:
        return sum(result.bill.total or 0 for result in self.population)


def draw(results: Iterable[Result], design: Design, role: Role | None = None) -> Sample:
    population: list[Result] = []
    outside: dict[str, list[Result]] = {}
    for result in results:
        if result.is_bill:
            reason = _why_outside(result, design.by)
            (outside.setdefault(reason, []) if reason else population).append(result)
    population.sort(key=_identity)
    if design.size >= len(population):
        return Sample(design, population, [Picked(r, True) for r in population], None, None, outside, role)
    if design.by is SampleBy.RANDOM:
        return Sample(design, population, _at_random(population, design), None, None, outside, role)
    return Sample(design, population, *_by_yen(population, design), outside, role)


def _why_outside(result: Result, by: SampleBy) -> str | None:
    if result.status in (CANCELLED, SKIPPED):
        return result.status.value
    if result.bill.total is None:
        return "no-amount"
    return "not-positive" if by is SampleBy.YEN and result.bill.total <= 0 else None


def _identity(result: Result) -> tuple[object, ...]:
    """Its findings tell a bill from its duplicate, whichever of the two came first."""
    bill = result.bill
    return (
        bill.customer_id or "",
        bill.supply_point or "",
        f"{bill.period.end} {bill.period.start}" if bill.period else "",
        bill.total,
        "" if bill.volume is None else plain(bill.volume),
        str(result.tariff or bill.tariff or ""),
        bill.site or bill.customer_name or "",
        bill.invoice_id or "",
        DUPLICATE.name in result.codes,
    )


def _number(*parts: object) -> int:
    """SHA-256 is the same on every machine and in every release, which a library's generator need not be."""
    return int.from_bytes(sha256("|".join(map(str, parts)).encode(errors="replace")).digest())


def _at_random(population: Sequence[Result], design: Design) -> list[Picked]:
    ranked = sorted(range(len(population)), key=lambda at: _number(design.seed, at + 1))
    return [Picked(population[at]) for at in sorted(ranked[: design.size])]


def _by_yen(population: Sequence[Result], design: Design) -> tuple[list[Picked], Fraction, Fraction]:
    """A bill as large as the interval is taken first, and the interval worked again without it."""
    totals = [Fraction(result.bill.total or 0) for result in population]
    rest, left, certain = sum(totals, Fraction(0)), design.size, set()
    for at in sorted(range(len(totals)), key=lambda at: -totals[at]):
        if totals[at] * left < rest:
            break
        rest, left = rest - totals[at], left - 1
        certain.add(at)
    interval = rest / left
    point = start = min(interval, Fraction(1 + _number(design.seed) % max(floor(interval), 1)))
    picked: list[Picked] = []
    running: Amount = 0
    for at, result in enumerate(population):
        if at in certain:
            picked.append(Picked(result, True))
            continue
        running += result.bill.total or 0
        if point <= running:
            picked.append(Picked(result, False, point, running))
            point += interval
    return picked, interval, start
