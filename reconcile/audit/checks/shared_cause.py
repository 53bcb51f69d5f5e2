"""Why the wrong bills are wrong. Each utility's are taken together, so that a shared fault is named once."""

from collections import defaultdict
from collections.abc import Iterator
from operator import not_
from typing import TYPE_CHECKING

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.mistake import UNEXPLAINED
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.root_cause import RootCause, by_cause
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.results import TariffChoice
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import Finding
from reconcile.core.text import company_key

if TYPE_CHECKING:
    from reconcile.audit.causes.alike import Fault
    from reconcile.audit.causes.found import Found
    from reconcile.audit.causes.pooling import UtilityCauses


def _tariff_of(choice: TariffChoice) -> str:
    return choice.ruling.tariff.id if choice.ruling else ""


def _searched(run: RunFacts) -> "list[list[UtilityCauses]]":
    """Return the causes in each book, the run's own last. A closed month's stay what they were."""
    found: list[list[UtilityCauses]] = []
    # By utility. Each book has the benefit of those before it.
    established: defaultdict[str, dict[Fault, Found]] = defaultdict(dict)
    every = run.with_history
    wrong = every.where(every.judgements(lambda j: j.amounts and UNEXPLAINED in j.findings.codes))
    for book in run.books if wrong else ():
        # A run with no wrong bill does not even load the search.
        from reconcile.audit.causes import pooling

        found.append([])
        if own := wrong.where(map(book.positions.__contains__, wrong.positions)):
            library = book.library
            rows = every.where(map(book.positions.__contains__, every.positions))
            by_utility: defaultdict[str, dict[str, BillRows]] = defaultdict(dict)
            for tariff, bills in sorted(rows.split(rows.choices(_tariff_of)).items()):
                if tariff:
                    by_utility[company_key(library.catalogue.editions[tariff][-1].utility)][tariff] = bills
            at_fault, replayer = set(own.choices(_tariff_of)), Replayer(library)
            for utility, by_tariff in by_utility.items():
                if at_fault.intersection(by_tariff):
                    # The columns of a closed month's exports are not at hand.
                    codes = run.codes if book is run.books[-1] else ()
                    found[-1].append(
                        pooling.UtilityCauses(
                            library, replayer, utility, by_tariff, established[utility], codes
                        )
                    )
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
    # A bill that hangs on a question is not proved wrong, so its yen are no part of a root cause.
    proved = {id_: own.where(map(not_, own.questions())) for id_, own in by_cause(run.rows).items()}
    found = [cause for causes in books[-1] for cause in causes.root_causes(proved)]
    return sorted(found, key=lambda cause: (-cause.overcharged - cause.undercharged, cause.key))
