"""`quote` and `explain`: one bill, step by step."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from reconcile.audit.bill.differences import case_for
from reconcile.audit.cautions import invented_in
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, as_amount
from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.rows import Bill, bills_of
from reconcile.intake.tables import dates
from reconcile.intake.tables.reader import Batch, Layout
from reconcile.jobs.check import Request, flattened, request_of, run_check
from reconcile.jobs.inputs import File, Files, job, known_tariff, load_rates, option_value
from reconcile.jobs.outcomes import Explanation, Quote
from reconcile.rating.decide import Missing, sides_of
from reconcile.rating.price import amounts_of
from reconcile.report.sheets.working import decided
from reconcile.report.text.rows import Row, row_values
from reconcile.report.text.steps import steps_of

if TYPE_CHECKING:
    from pandas import DataFrame

Day = date | str
_COLUMNS = {"start": "period_start", "end": "period_end", "kind": "period_kind"}


def quote(
    tariff: str,
    start: Day,
    end: Day,
    usage: Amount | str,
    *,
    kind: str | None = None,
    utility_caused: bool = False,
    meters: int | None = None,
    contract_max: Amount | str | None = None,
    contract_annual: Amount | str | None = None,
    curtailed_hours: Amount | str | None = None,
    curtailed_rate: Amount | str | None = None,
    direct_debit: bool = False,
    obligation_date: Day | None = None,
    paid_date: Day | None = None,
    prices: Files = None,
    tariffs: Files = None,
    assume: Mapping[str, str] | None = None,
    lang: str | None = None,
) -> Quote:
    """Price one bill. Both days count. If it cannot be priced, ReconcileError says what to supply."""
    figures = {
        _COLUMNS.get(name, name): value
        for name, value in locals().items()
        if _COLUMNS.get(name, name) in EXPORT.by_key
    }
    with job(lang) as language:
        library = load_rates(tariffs, prices, assume).library
        result = Result(_bill(figures), known_tariff(tariff, library.catalogue))
        assert result.tariff and result.bill.period
        ruling = result.ruling = library.ruling(
            result.tariff, result.bill.period, result.bill.contract_annual
        )
        case = case_for(result.bill, ruling)
        if ruling.missing or case is None or isinstance(case, Missing):
            raise ReconcileError(
                *(missing.message for missing in (*ruling.missing, case) if isinstance(missing, Missing))
            )
        amounts = result.amounts = amounts_of(case)
        steps = tuple(steps_of(result, language))
        return Quote(
            amounts.total,
            amounts.tax,
            as_amount(amounts.unit_price),
            result.due_date,
            steps,
            _remarks(result, language),
        )


def _bill(figures: Mapping[str, object]) -> Bill:
    """As a row of an export, so that it is held to the same rules."""
    batch = Batch(Layout(EXPORT, "", "", 0, [], {}, {}, {}, {}), [1], [[]], {"total": [0]})
    for key, value in figures.items():
        column = EXPORT.by_key[key]
        batch.values[key] = [option_value(key, value, dates.day if column.is_date else column.parse)]
    bill = next(bills_of(batch))
    if bill.flaws and bill.flaws.problems:
        raise ReconcileError(*bill.flaws.problems)
    return bill


def _remarks(result: Result, lang: str) -> tuple[str, ...]:
    warnings = invented_in(sides_of(result.amounts.case.pricing)) if result.amounts else []
    reasons = (f"{name}: {reason} {clause}".strip() for name, reason, clause in decided(result, lang))
    return (*(warning.text(lang) for warning in warnings), *reasons)


def explain(
    export: "File | DataFrame | Iterable[File | DataFrame]",
    row: int,
    *,
    sheet: str | None = None,
    prices: Files = None,
    tariffs: Files = None,
    tariff: str | None = None,
    assume: Mapping[str, str] | None = None,
    mapping: File | None = None,
    contracts: File | None = None,
    lang: str | None = None,
) -> Explanation:
    """Work one row, numbered as Excel shows it. It is in the first export; any others are its context."""
    options: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("export", "row", "lang")
    }
    with job(lang) as language:
        return explain_row(request_of(list(flattened([export])), language, "", options), row)


def explain_row(request: Request, row: int) -> Explanation:
    results = run_check(request).audit.results
    file = results[0].bill.layout.file
    found = [result for result in results if result.bill.row == row and result.bill.layout.file == file]
    if not found:
        rows = [result.bill.row for result in results if result.bill.layout.file == file]
        raise ReconcileError(
            msg("option.no-row", file=file, row=str(row), first=str(min(rows)), last=str(max(rows)))
        )
    if len(found) > 1:
        raise ReconcileError(
            msg("option.which-sheet", row=str(row), sheets=tuple(r.bill.layout.sheet for r in found))
        )
    lang = request.lang
    return Explanation(
        Row(*next(row_values(found, {}, lang))), tuple(steps_of(found[0], lang)), _remarks(found[0], lang)
    )
