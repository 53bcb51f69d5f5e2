"""How often a planted mistake or fault is named, and how often a random error is given a cause.

`python -m benchmarks.causes [MONTHS [SEED]]`
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import reconcile
from devtools.bills import any_bill, invented_prices, row_of, with_mistake, write_prices, write_table
from devtools.faults import COMPONENTS, KINDS, Fault, PlantedMonth, can_be_told_apart, planted_month
from devtools.reference import MISTAKES, price
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.run import Audit
from reconcile.jobs.check import CheckRequest, examine
from reconcile.jobs.requests import Caller

BILLS = 1000
EDITIONS = Path(__file__).parent.parent / "tests" / "data" / "earlier-editions"
CAUSES = {*MISTAKES, "wrong-figure", "wrong-rounding", "constant-amount"}
ERRORS = {
    "up to 10% of the bill": lambda total: max(total // 10, 2),
    "up to 1,000 yen": lambda total: 1000,
    "up to 10 yen": lambda total: 10,
}


def checked(rows: list[dict], folder: Path, components: bool) -> list[reconcile.Row]:
    rows = [{key: value for key, value in row.items() if components or key not in COMPONENTS} for row in rows]
    prices = write_prices(folder / "prices.csv", invented_prices())
    return list(reconcile.check(write_table(folder / "bills.csv", rows), prices=prices, tariffs=EDITIONS))


def single_bills(folder: Path, seed: int) -> None:
    random = Random(seed)
    planted = [MISTAKES[at % len(MISTAKES)] for at in range(BILLS)]
    rows = [row_of(at, *with_mistake(random, mistake)) for at, mistake in enumerate(planted)]
    for components in (False, True):
        pairs = list(zip(planted, checked(rows, folder, components), strict=True))
        named, first = sum(m in row.codes for m, row in pairs), sum(row.codes[:1] == (m,) for m, row in pairs)
        missed = Counter(f"{m} as {row.codes[0]}" for m, row in pairs if m not in row.codes)
        columns = "with component columns" if components else "totals only"
        print(f"planted, {columns}: {named / BILLS:.1%} named, {first / BILLS:.1%} first")
        print(f"  missed: {dict(missed)}")
    for name, widest in ERRORS.items():
        rows = []
        for at in range(BILLS):
            bill = any_bill(random)
            figures = price(bill, invented_prices())
            error = random.choice((-1, 1)) * random.randint(1, widest(figures.total))
            rows.append(row_of(at, bill, figures) | {"ガス料金": figures.total + error})
        given = sum(bool(CAUSES & set(row.codes)) for row in checked(rows, folder, components=False))
        print(f"random errors {name}: {given / BILLS:.1%} given a cause")


def audited(rows: list[dict], folder: Path) -> Audit:
    options = {"prices": write_prices(folder / "prices.csv", invented_prices()), "tariffs": EDITIONS}
    request = CheckRequest.of([write_table(folder / "bills.csv", rows)], options)
    return examine(request, Caller("en", "")).audited.audit


def _names(cause: RootCause, fault: Fault) -> bool:
    # In a month of reductions, rounding the unit price up is the known mistake of cutting the reduction.
    if (fault.kind, cause.code) == ("rounding of unit", "fuel-rounding"):
        return True
    if cause.code != fault.code:
        return False
    if fault.code.endswith("rounding"):
        return f"rounded {fault.used}" in (cause.used or cause.message).text("en")
    # A table's unit price may be given as the month's, which differs from the right one by as much.
    return (
        bool(fault.mistake)
        or cause.used == fault.used
        or (bool(fault.by) and cause.used - cause.right == fault.by)
    )


def scored(month: PlantedMonth, audit: Audit) -> tuple[Counter, list[str]]:
    """Return the counts of one month, and a line for each fault that was not named and each false cause."""
    counts, missed = Counter(), []
    ids, causes = (
        [row.findings.cause_ids for row in audit.results],
        {cause.id: cause for cause in audit.causes},
    )
    for fault in month.faults:
        own = [found for found, faults in zip(ids, month.suffered, strict=True) if faults and fault in faults]
        shared = Counter(id_ for found in own for id_ in found)
        named = [id_ for id_ in shared if _names(causes[id_], fault)]
        best = max(named or shared, key=shared.get, default=None)
        if own:
            counts.update(faults=1, named=bool(named), bills=len(own), sharing=shared[best])
        if own and not named:
            said = causes[best].message.text("en") if best else "nothing"
            doubt = causes[best].doubt.text("en") if best and causes[best].doubt else ""
            missed.append(f"{fault.kind} {fault.used}, on {len(own)} bills: {said} {doubt}".strip())
    certain = [cause for cause in audit.causes if cause.is_certain]
    false = [cause for cause in certain if not any(_names(cause, fault) for fault in month.faults)]
    missed += [f"certain, on {len(c.bills)} bills, and not planted: {c.message.text('en')}" for c in false]
    counts.update(certain=len(certain), false=len(false))
    slips = [found for found, faults in zip(ids, month.suffered, strict=True) if faults is None]
    counts.update(slips=len(slips), drawn=sum(map(bool, slips)))
    return counts, missed


def some_kinds(number: int, seed: int) -> list[str]:
    """Return one to four kinds of fault. The first goes through all the kinds in turn."""
    first, random = KINDS[number % len(KINDS)], Random(f"{seed}/{number}")
    while True:
        kinds = [first, *random.sample([kind for kind in KINDS if kind != first], random.randrange(4))]
        if can_be_told_apart(kinds):
            return kinds


def shared_faults(folder: Path, months: int, seed: int) -> None:
    counts = Counter()
    for number in range(months):
        month = planted_month(f"{seed}/{number}", some_kinds(number, seed))
        own, missed = scored(month, audited(month.rows, folder))
        counts += own
        for line in missed:
            print(f"  month {number}: {line}")
    for part, whole, words in (
        ("named", "faults", "faults named with their figure"),
        ("sharing", "bills", "bills that share their fault's cause"),
        ("drawn", "slips", "slips drawn into a cause"),
        ("false", "certain", "certain causes that were not planted"),
    ):
        print(f"{words}: {counts[part]:,} of {counts[whole]:,} ({counts[part] / counts[whole]:.1%})")


def main(months: int = 48, seed: int = 20) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        single_bills(Path(scratch), seed)
        shared_faults(Path(scratch), months, seed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
