"""Puts the memo and its appendices together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO

from reconcile.audit.changeovers import branch_of
from reconcile.audit.totals import sides_used
from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg, sentences
from reconcile.core.text import short_company
from reconcile.intake.tables.records import InputFile
from reconcile.report.papers.memo.appendices import write_list, write_workings
from reconcile.report.papers.memo.conclusion import (
    assumed_and_unchecked,
    findings,
    is_before_revision,
    limits,
    opinion,
)
from reconcile.report.papers.memo.earlier import earlier_ledgers
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.layout import ESSENTIAL, GRID, Line, Section, Sheet, Table, column, sentence
from reconcile.report.papers.memo.master import master_compared
from reconcile.report.papers.memo.population import Population
from reconcile.report.papers.memo.results import exceptions, population_tied, results_by_branch
from reconcile.report.papers.memo.terms import terms_compared
from reconcile.report.papers.memo.words import branch_name, editions_named, months_named
from reconcile.report.sheets.evidence import Run
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.terms import Edition

MOST_PAGES = 6
_MOST_NAMED = 3
_NOT_IN_SUMMARY = {
    f"memo.{key}"
    for key in (
        "found-looked-into",
        "found-undecided",
        "found-master",
        "of-this-month",
        "earlier-tied",
        "earlier-untied",
        "premised",
    )
}
_BOX, _SIGNERS = 5, ("preparer", "reviewer", "partner")


def write_memo(out: BinaryIO, work: Engagement, run: Run, lang: str) -> None:
    audit, materiality, master = work.audit, work.materiality, work.master
    book, population = Workbook(lang), Population(audit)
    subject, limited_by = _subject(population), limits(work, population)
    verdict = opinion(work, population, bool(limited_by))
    said = [*findings(work, population), *filter(None, [verdict])]
    parts = {
        "scope": _scope(work, population, run.files, lang),
        "terms": terms_compared(population.revisions, lang),
        "population": chain(population_tied(audit, population, lang), earlier_ledgers(work, population)),
        "results": results_by_branch(population, lang),
        "rates": chain(
            population.rates.parts(audit, population.revisions, lang),
            master_compared(master, work.master_month) if master else (),
        ),
        "exceptions": exceptions(work, population, lang),
        "unchecked": assumed_and_unchecked(work, population, run.files, lang),
        "conclusion": _conclusion(said, verdict, limited_by),
    }
    summary = [
        msg("memo.limited-summary") if each.key == "memo.limited" else each
        for each in said
        if each.key not in _NOT_IN_SUMMARY
    ]
    sections = [Section(None, list(_head(population, subject, sentences(summary, lang), materiality, run)))]
    sections += (Section(msg(f"memo.section-{key}"), list(own)) for key, own in parts.items())
    if cut := Sheet(book, book.say("sheet.memo")).write_within(sections, MOST_PAGES):
        title = Section(None, [sentence(msg("memo.rest-title", subject=subject), "prose bold")])
        Sheet(book, book.say("sheet.memo-rest")).write_whole([title, *cut])
    if population.touched.count:
        write_list(book, audit, subject)
    chosen = {
        result: (branch_name(branch_of(result, population.revisions_of(result))), reasons)
        for result, reasons in population.examples.chosen(audit.causes).items()
    }
    if chosen:
        write_workings(book, audit, chosen, subject)
    book.save(out)


def _subject(population: Population) -> Message:
    revisions = dict.fromkeys((short_company(e.utility), e.effective) for e in population.revisions)
    names = [msg("memo.revision", utility=utility, day=day) for utility, day in revisions]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [msg("memo.more-revisions", count=len(names) - _MOST_NAMED)]
    return msg("label.plain", value=tuple(names))


def _head(
    population: Population, subject: Message, summary: str, materiality: Amount | None, run: Run
) -> Iterator[Line]:
    rest = GRID - _BOX * len(_SIGNERS)
    boxes = [(_BOX, "box")] * len(_SIGNERS)
    signers = [msg(f"memo.{signer}") for signer in _SIGNERS]
    yield Line([msg("paper.memo"), *signers], [(rest, "title"), *[(_BOX, "box band")] * len(_SIGNERS)])
    yield Line([subject, *[""] * len(_SIGNERS)], [(rest, "addressee"), *boxes], extra_points=22)
    made = msg("memo.made", day=run.time.date(), version=run.version)
    yield Line([made, *[msg("memo.date-signed")] * len(_SIGNERS)], [(rest, "aside"), *boxes])
    yield Line([""], [(GRID, "prose")], extra_points=-10)
    facts = {
        "months": _months(population),
        "materiality": msg("memo.not-set") if materiality is None else msg("label.yen", yen=materiality),
        "summary": summary,
    }
    for key, value in facts.items():
        yield Line([msg(f"memo.fact-{key}"), value], [(6, "wrap band bold"), (GRID - 6, "wrap")])


def _months(population: Population) -> Message:
    bills, main = population.months, population.main_months
    span = months_named(main)
    if strays := bills.total() - sum(bills[month] for month in main):
        span = msg("memo.with-strays", months=span, count=strays)
    earlier = months_named(sorted(population.earlier))
    return msg("memo.with-earlier", months=span, earlier=earlier) if population.earlier else span


def _scope(
    work: Engagement, population: Population, files: Sequence[InputFile], lang: str
) -> Iterator[Line | Table]:
    yield sentence(msg("memo.objective"))
    if not population.touched.count:
        yield sentence(msg("memo.month-before" if is_before_revision(population) else "memo.month-after"))
    yield sentence(msg("memo.procedure"))
    if work.originals:
        yield sentence(msg("memo.originals", record=work.originals))
    if work.price_originals:
        yield sentence(msg("memo.price-originals", record=work.price_originals))
    yield sentence(msg("memo.appendices"), "aside")
    exports = [
        [msg("memo.source-export"), file.name, msg("memo.rows", count=sum(t.rows for t in file.layouts))]
        for file in files
        if file.role == "export"
    ]
    editions = []
    for age, own in (("old", population.revisions.values()), ("new", population.revisions)):
        by_source = defaultdict[str, list[Edition]](list)
        for edition in filter(None, own):
            by_source[edition.source].append(edition)
        editions += [[msg(f"memo.source-{age}"), editions_named(e, lang), s] for s, e in by_source.items()]
    revised = {edition.id for edition in population.revisions}
    sides = (side for side, _ in sides_used(work.audit.totals) if side.edition.id in revised)
    used = {side.prices.source or "": None for side in sides if side.prices}
    prices = [[msg("memo.source-prices"), msg("memo.prices"), source] for source in used]
    if master := work.master:
        prices.append([msg("memo.source-master"), master.file, msg("memo.rows", count=master.rows)])
    columns = [column("kind", 5), column("name", 15), column("source", 0, "wrap indent")]
    yield Table(columns, [*exports, *editions, *prices], caption=msg("memo.sources"), weight=ESSENTIAL)


def _conclusion(
    said: Sequence[Message], verdict: Message | None, limited_by: Sequence[Message]
) -> Iterator[Line]:
    """It stays on one page with the reviewer's box."""
    lines = [
        *(sentence(each, "prose bold" if each == verdict else "prose") for each in said),
        *(sentence(msg("memo.bullet", text=limit)) for limit in limited_by),
    ]
    yield from (
        line._replace(needs_next=True) for line in (*lines, sentence(msg("memo.is-a-draft"), "aside"))
    )
    yield Line([msg("memo.remarks"), ""], [(6, "box band"), (GRID - 6, "box")], extra_points=30)
