"""An analysis as a workbook of its own, with the rates and inputs that it rests on."""

from collections.abc import Callable, Iterable, Sequence
from typing import BinaryIO

from reconcile.analysis.learnt_rates import is_on_learnt_tables
from reconcile.analysis.prices import Price, own_price
from reconcile.analysis.sample import Sample
from reconcile.audit.results import Result
from reconcile.core.messages import Message
from reconcile.core.months import Month, month_of
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.rating.price import Amounts
from reconcile.report.answers.answer import Answer
from reconcile.report.answers.sample import sample_answer
from reconcile.report.answers.sheets import write_answer
from reconcile.report.sheets.evidence import Run, write_evidence
from reconcile.report.sheets.rates import RatesSheet
from reconcile.report.sheets.working import Working
from reconcile.report.xlsx.workbook import Workbook


def worked_sample(sample: Sample, working: Working, lang: str) -> Answer:
    working.add_each(picked.result for picked in sample.picked)
    return sample_answer(sample, working.link, lang)


def sides_of(priced: Iterable[tuple[Amounts, Result]]) -> list[tuple[Side, Month]]:
    """Each with the month in which the bill's period ends."""
    found = {
        (amounts.case.pricing, month_of(r.bill.period.end)): None for amounts, r in priced if r.bill.period
    }
    return list(dict.fromkeys((side, month) for pricing, month in found for side in pricing.sides))


def own_sides(results: Iterable[Result]) -> list[tuple[Side, Month]]:
    """Learnt tables are left out, as the sheet of rates would pass them off as a notice."""
    published = (result for result in results if not is_on_learnt_tables(result))
    return sides_of((price.amounts, r) for r in published if isinstance(price := own_price(r), Price))


def write_book(
    out: BinaryIO,
    answer: Callable[[Working], Answer],
    sides: Sequence[tuple[Side, Month]],
    library: Library,
    run: Run,
    not_checked: Sequence[Message],
    lang: str,
) -> None:
    """`answer` may add bills to the working."""
    book, rates = Workbook(lang), RatesSheet(sides, lang)
    working = Working(lang, rates.figures)
    write_answer(book, answer(working), run.subtitle())
    if working.rows:
        working.write(book)
    if sides:
        rates.write(book)
    write_evidence(book, run, library, (side for side, _ in sides), not_checked)
    book.save(out)
