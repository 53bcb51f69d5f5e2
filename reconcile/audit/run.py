"""One audit: every row by itself, then the checks that need other rows, then the sums."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from reconcile.audit.across.continuity import check_continuity, months_present
from reconcile.audit.across.controls import Control, total_rows
from reconcile.audit.across.invoice_tax import check_invoices
from reconcile.audit.across.spikes import SpikeFinder
from reconcile.audit.across.supplies import lost_zeros, standing, supplies
from reconcile.audit.bill.judge import Judge
from reconcile.audit.bill.payments import check_carried
from reconcile.audit.causes.replay import order_by_other_rows
from reconcile.audit.cautions import doubt_our_rates, invented_in, old_editions
from reconcile.audit.contracts.coverage import Coverage, coverage
from reconcile.audit.contracts.judge import ContractJudge
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.estimates.adjustment import Inference, infer_prices
from reconcile.audit.results import Result
from reconcile.audit.totals import Totals, add_up, sides_used
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.bills.rows import bills_of
from reconcile.intake.tables.reader import Batch, Shown
from reconcile.intake.tables.records import InputFile
from reconcile.rating.decide import Library
from reconcile.tariff.catalogue import TariffRef


@dataclass
class Audit:
    library: Library
    results: list[Result]
    # The exports' own cells, for the report. None when it will not show them.
    cells: list[Shown] | None
    totals: Totals
    controls: list[Control]
    inferences: list[Inference]
    coverage: Coverage | None
    # Warnings cast doubt on the results, and come before them. Notices are for information.
    warnings: list[Message] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)

    @property
    def is_clean(self) -> bool:
        return not self.totals.open_rows and all(control.agrees for control in self.controls)


def audit(
    batches: Iterable[Batch],
    library: Library,
    *,
    default: TariffRef | None,
    only: Collection[TariffRef],
    contracts: ContractRegister | None,
    control_total: Amount | None,
    control_count: int | None,
    most_cells: int,
) -> Audit:
    judge = ContractJudge(library, default, only, contracts) if contracts else Judge(library, default, only)
    results: list[Result] = []
    cells: list[Shown] | None = []
    for batch in batches:
        results += map(judge, bills_of(batch))
        if cells is not None and len(results) <= most_cells:
            cells.append(batch.shown())
        else:
            cells = None
    order_by_other_rows(results)
    controls = list(total_rows(results))

    months, spikes = months_present(results), SpikeFinder(results)
    carries = any(
        "carried_late_charge" in layout.columns for layout in {result.bill.layout for result in results}
    )
    for supply in supplies(results, library.catalogue):
        bills_standing = standing(supply)
        if len(bills_standing) > 1:
            check_continuity(bills_standing, months)
            spikes.check(bills_standing)
        if carries:
            check_carried(bills_standing)
    check_invoices(results, library.catalogue, library.book)
    inferences = infer_prices(results, library.book)

    totals = add_up(results)
    for key, stated, found in (
        ("total", control_total, totals.bills.billed),
        ("count", control_count, totals.bills.rows),
    ):
        if stated is not None:
            controls.insert(0, Control(msg(f"summary.control-{key}"), stated, found))
    covered = coverage(judge.book, judge.governed, months, only) if isinstance(judge, ContractJudge) else None
    done = Audit(library, results, cells, totals, controls, inferences, covered)
    done.warnings += [
        *doubt_our_rates(results, totals, library.catalogue),
        *invented_in(side for side, _ in sides_used(totals)),
    ]
    done.notices += old_editions(totals)
    done.notices += lost_zeros(
        {result.bill.customer_id for result in results} | set(contracts.by_customer if contracts else ())
    )
    if contracts:
        done.warnings += [problem for listed in contracts.nameless for problem in listed.contract.problems]
    return done


def reading_notices(files: Iterable[InputFile]) -> Iterator[Message]:
    """What a reader of the results should know about how the files were read."""
    for file in files:
        if not file.shows_errors:
            yield msg("notice.errors-unseen", file=file.name)
        for layout in file.layouts:
            if layout.hidden_rows:
                yield msg("notice.hidden-rows", place=layout.place, rows=layout.hidden_rows)
            if file.role == "export" and (header := mixed_total_header(layout)):
                yield msg("notice.mixed-total", place=layout.place, header=header)
            if file.role == "export" and not layout.gives("period_kind"):
                yield msg("notice.no-kind-column", place=layout.place)
