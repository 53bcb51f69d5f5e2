"""Why the wrong bills are wrong. Each tariff's are taken together, so that a shared fault is named once."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import TariffChoice
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import WRONG, Finding

if TYPE_CHECKING:
    from reconcile.audit.causes.naming import TariffCauses


def _tariff_of(choice: TariffChoice) -> str:
    return choice.ruling.tariff.id if choice.ruling else ""


def _searched(run: RunFacts) -> "list[list[TariffCauses]]":
    """Return the causes in each book, the run's own last. A closed month's stay what they were."""
    found: list[list[TariffCauses]] = []
    every = run.with_history
    wrong = every.where(every.judgements(lambda j: j.amounts and UNEXPLAINED in j.findings.codes))
    for book in run.books if wrong else ():
        # A run with no wrong bill does not even load the search.
        from reconcile.audit.causes import naming

        found.append([])
        if own := wrong.where(map(book.positions.__contains__, wrong.positions)):
            library = book.library
            rows = every.where(map(book.positions.__contains__, every.positions))
            by_tariff, replayer = rows.split(rows.choices(_tariff_of)), Replayer(library)
            for tariff, bills in own.split(own.choices(_tariff_of)).items():
                found[-1].append(naming.TariffCauses(library, replayer, tariff, by_tariff[tariff], bills))
    return found


@whole_run(stage=Stage.CAUSES)
def name_causes(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    for book in run.fact(_searched):
        for causes in book:
            yield from causes.findings()


def root_causes(run: RunFacts) -> list[RootCause]:
    """Return the causes that several of the run's bills share, the largest first."""
    if not (books := run.fact(_searched)):
        return []
    wrong = run.rows.with_status(WRONG)
    found = [cause for causes in books[-1] for cause in causes.root_causes(wrong)]
    return sorted(found, key=lambda cause: (-cause.overcharged - cause.undercharged, cause.key))
