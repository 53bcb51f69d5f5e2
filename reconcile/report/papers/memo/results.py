"""The population against the ledger, the results by branch and by day, and the exceptions by cause."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import cast

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.changeovers import Branch
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.checks.total_rows import Control
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.totals import Tally, add_up, leading_code
from reconcile.core.decisions import PUT_RIGHT
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, NEEDS_A_PERSON, WRONG
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.report.papers.memo.earlier import causes_weighed
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.follow_up import (
    decision_on,
    is_concluded,
    is_looked_into,
    single_findings,
)
from reconcile.report.papers.memo.layout import ESSENTIAL, Column, Line, Table, column, sentence, subheading
from reconcile.report.papers.memo.population import OUTCOMES, Outcomes, Population, proved_difference
from reconcile.report.papers.memo.weighing import added_errors, all_errors, proved_errors
from reconcile.report.papers.memo.words import branch_name, clause, months_named, without_options
from reconcile.report.text.labels import code_name
from reconcile.report.xlsx.sheet_xml import Cell

_EACH_WAY = column("over", 3, "yen"), column("under", 3, "yen")
_TIED = {"payments.control-of-gas": "memo.ledger-gas", "payments.control-of-invoices": "memo.ledger-invoices"}
_MATERIAL = Cell(msg("memo.at-or-above"), "wrap overcharged indent")


def population_tied(audit: Audit, population: Population, lang: str) -> Iterator[Line | Table]:
    totals, everything, touched = audit.totals, population.all, population.touched
    rows: list[list[object]] = [[msg("memo.in-exports"), totals.bills.rows, totals.bills.billed, None, None]]
    cancelled = audit.results.bills().with_status({CANCELLED}).amounts(lambda amounts: amounts.total or 0)
    reversals, both = [yen for yen in cancelled if yen < 0], totals.by_status[CANCELLED]
    for key, count, yen in (
        ("excluded", totals.excluded.rows, totals.excluded.billed),
        ("reversals", len(reversals), sum(reversals)),
        ("reversed", both.rows - len(reversals), both.billed - sum(reversals)),
    ):
        if count:
            rows.append([msg(f"memo.less-{key}"), -count, -yen, None, None])
    sums = (figure for own in (everything, touched) for figure in (own.count, sum(own.billed.values())))
    rows.append([Cell(msg("memo.population"), "wrap band bold"), *(Cell(n, "yen band bold") for n in sums)])
    for outcome in (each for each in OUTCOMES if each in OUTCOMES[:2] or everything.bills[each]):
        parts = (
            figure for own in (everything, touched) for figure in (own.bills[outcome], own.billed[outcome])
        )
        rows.append([Cell(msg(f"memo.means-{outcome}"), "wrap indent"), *parts])
    sizes = (column(key, 4, "yen") for key in ("bills", "billed-yen", "touched-bills", "touched-yen"))
    yield Table([column("item"), *sizes], rows, weight=None)
    ordered = sorted(audit.controls, key=lambda control: (not control.from_ledger, control.agrees))
    controls = [row for control in ordered for row in _control_rows(control, lang)]
    figures = column("stated", 6, "yen"), column("found", 6, "yen"), column("gap", 4, "signed")
    yield Table(
        [column("item"), *figures, column("verdict", 4)],
        controls,
        caption=msg("memo.controls"),
        weight=ESSENTIAL // 2,
    )
    if lacking := ledger_lacking(audit):
        yield sentence(lacking, "alarm")


def _is_count(control: Control) -> bool:
    name = dict(control.name.arguments).get("name", control.name)
    return isinstance(name, Message) and name.key.startswith("summary.control-count")


def _item_in(control: Control) -> tuple[Message, Amount, object]:
    """Return its own name, and the size of its reconciling item and the reason, if it has one."""
    if control.name.key != "reconciling.with-item":
        return control.name, 0, ""
    said = dict(control.name.arguments)
    return cast(Message, said["name"]), cast(Amount, said["difference"]), said["reason"]


def reconciling_items(audit: Audit) -> Iterator[tuple[str, Amount, object]]:
    """Yield each stated difference from the ledger: "total" or "count", its size and its reason."""
    for control in audit.controls:
        _, difference, reason = _item_in(control)
        if difference:
            yield "count" if _is_count(control) else "total", difference, reason


def _control_rows(control: Control, lang: str) -> Iterator[list[object]]:
    name, item, reason = _item_in(control)
    # A total that ties says what it ties to, and not how far it is from another.
    words = without_options(
        (msg(_TIED[name.key]) if control.agrees and name.key in _TIED else name).text(lang)
    )
    key, colour = ("memo.ties", "ok") if control.agrees else ("memo.gap", "overcharged")
    gap, verdict = control.stated - control.found, Cell(msg(key), f"wrap {colour} indent")
    yield [words, control.stated, control.found - item, gap + item, None if item else verdict]
    if item:
        yield [Cell(msg("memo.less-item", reason=reason), "wrap indent"), None, None, -item, None]
        yield [Cell(msg("memo.unexplained"), "wrap indent"), None, None, gap, verdict]


def ledger_lacking(audit: Audit) -> Message | None:
    """Return which of the ledger's control figures were not given, if either was not."""
    given = {"count" if _is_count(control) else "total" for control in audit.controls if control.from_ledger}
    lacking = [key for key in ("total", "count") if key not in given]
    return msg(f"memo.no-ledger-{'-'.join(lacking)}") if lacking else None


def results_by_branch(population: Population, lang: str) -> Iterator[Line | Table]:
    is_one_revision = len({(edition.utility, edition.effective) for edition in population.revisions}) == 1
    rows: list[list[object] | Line] = []
    branches = sorted(population.by_branch, key=Branch.order)
    for (utility, day), own in groupby(branches, key=attrgetter("utility", "day")):
        if not is_one_revision:
            revision = msg("memo.revision", utility=short_company(utility), day=day)
            rows.append(subheading(revision if day else msg("memo.no-revision")))
        for branch in own:
            name = f"{clause(branch.clause, lang)} {branch_name(branch).text(lang)}"
            rows.append(_row(name.strip(), population.by_branch[branch]))
    total = _row(msg("memo.population"), population.all)
    yield Table(_columns("branch"), rows, [total], msg("memo.by-branch"), weight=ESSENTIAL)

    def first_day(when: date | Month) -> date:
        return when.first_day if isinstance(when, Month) else when

    days = [_row(show(day, lang), population.by_day[day]) for day in sorted(population.by_day, key=first_day)]
    if days:
        total = _row(msg("memo.touched"), population.touched)
        yield Table(_columns("day"), days, [total], msg("memo.by-day"), weight=4, is_whole=True)
    if population.earlier:
        months = [_row(show(month, lang), own) for month, own in sorted(population.earlier.items())]
        yield Table(_columns("month"), months, caption=msg("memo.earlier-months"), weight=ESSENTIAL)
    yield sentence(msg("memo.results-note"), "aside")


def _columns(first: str) -> list[Column]:
    return [
        column(first),
        column("bills", 3, "yen"),
        *(column(f"bills-{o}", 3, "yen") for o in OUTCOMES),
        *_EACH_WAY,
    ]


def _row(name: Message | str, found: Outcomes) -> list[object]:
    counts = (found.bills[outcome] or None for outcome in OUTCOMES)
    return [name, found.count, *counts, found.over or None, found.under or None]


def is_material(yen: Amount, materiality: Amount) -> bool:
    return bool(yen) and yen >= materiality


def exceptions(work: Engagement, population: Population, lang: str) -> Iterator[Line | Table]:
    audit, review, materiality = work.audit, work.review, work.materiality

    def against(over: Amount, under: Amount) -> Cell | None:
        if materiality is None or min(over, under) < 0:
            return None
        if is_material(max(over, under), materiality):
            return _MATERIAL
        return Cell(msg("memo.below"), "wrap indent")

    def row(name: Message | str, count: int | None, over: Amount, under: Amount) -> list[object]:
        return [name, count, over or None, under or None, against(over, under)]

    totals, proved = audit.totals, proved_errors(audit)
    yield sentence(
        msg("memo.no-materiality") if materiality is None else msg("memo.against", yen=materiality)
    )._replace(needs_next=True)
    rows = [
        row(_described(number, cause, audit, review, lang), len(cause.bills), *_each_way(cause))
        for number, cause in enumerate(audit.causes, 1)
    ]
    for cells, cause in zip(rows, audit.causes, strict=True):
        if cause.id in population.earlier_causes:
            cells[-1] = Cell(msg("memo.weighed-below"), "wrap indent")
    alone = _standing_alone(audit)
    rows += (
        row(_alone_name(code, lang), own.rows, own.over, own.under)
        for code, own in sorted(alone.items(), key=lambda item: -item[1].over - item[1].under)
    )
    # If the table is cut, what is material stays.
    rows.sort(key=lambda row: row[-1] != _MATERIAL)
    listed = [*map(_each_way, audit.causes), *((own.over, own.under) for own in alone.values())]
    rest = totals.gas.over - sum(yen for yen, _ in listed), totals.gas.under - sum(yen for _, yen in listed)
    if any(rest):
        rows.append([msg("memo.overlap"), None, rest[0] or None, rest[1] or None, None])
    if (late := totals.late).rows:
        rows.append(row(msg("memo.late"), late.rows, late.over, late.under))
    columns = [
        column("cause"),
        column("bills", 3, "yen"),
        *_EACH_WAY,
        column("materiality", 5, "wrap indent"),
    ]
    if rows:
        wrong = sum(totals.by_status[status].rows for status in WRONG)
        total = [
            msg("memo.proved-total"),
            wrong,
            proved.over,
            proved.under,
            against(proved.over, proved.under),
        ]
        yield Table(columns, rows, [total], msg("memo.proved"), weight=ESSENTIAL)
    else:
        yield sentence(msg("memo.no-errors" if totals.recomputed.rows else "memo.none-recomputed"))
    if population.earlier_causes:
        across = [
            row(msg("memo.cause-in", number=c.number, cause=c.name, months=months_named(c.months)), *c[3:])
            for c in causes_weighed(audit, population)
        ]
        across.sort(key=lambda row: row[-1] != _MATERIAL)
        yield Table(columns, across, caption=msg("memo.causes-across"), weight=ESSENTIAL)
    whole = all_errors(work, population)
    added = [row(*part) for part in added_errors(work, population)]
    if added:
        total = row(msg("memo.all-errors"), None, whole.over, whole.under)
        own = [msg("memo.proved-above"), None, proved.over or None, proved.under or None, None]
        yield Table([column("item"), *columns[1:]], [own, *added], [total], msg("memo.added"), ESSENTIAL)
    unproved = [row(name, own.rows, own.over, own.under) for name, own in unproved_amounts(work).items()]
    yield Table([column("item"), *columns[1:]], unproved, caption=msg("memo.unproved"), weight=None)
    yield single_findings(work, lang)


def _each_way(cause: RootCause) -> tuple[Amount, Amount]:
    return cause.overcharged, cause.undercharged


def unproved_amounts(work: Engagement) -> dict[Message, Tally]:
    """Return the differences that are neither proved nor decided. A bill may be among several of them."""
    totals, review = work.audit.totals, work.review
    weighed = (r for r, each in review.decisions.items() if each in PUT_RIGHT or is_looked_into(r, review))
    if decided := {result.position for result in weighed if result.status not in WRONG}:
        totals = add_up(work.audit.results.with_status(NEEDS_A_PERSON).without(decided))
    # A bill that is proved wrong by a few yen may be a duplicate, or misread, as well.
    likely, twice, rows = replace(totals.likely), Tally(), work.audit.results
    has_more = rows.judgements(lambda j: any(f.if_misread or f.code == DUPLICATE.name for f in j.findings))
    for result in rows.where(has_more).with_status(NEEDS_A_PERSON):
        if is_concluded(result, review):
            continue
        if DUPLICATE.name in result.codes:
            twice.add(0, magnitude(result.bill.total or 0))
        elif result.status in WRONG or not result.likely_difference:
            likely.add(0, result.if_misread)
    found = {"likely": likely, "in-doubt": totals.in_doubt, "invoices": totals.invoices, "twice": twice}
    return {msg(f"memo.unproved-{key}"): tally for key, tally in found.items() if tally.rows}


def _alone_name(code: str, lang: str) -> Message:
    if code == DUPLICATE.name:
        return msg("memo.within-duplicates")
    return msg("memo.alone", cause=without_options(code_name(code, lang)))


def _standing_alone(audit: Audit) -> dict[str, Tally]:
    rows, found = audit.results, defaultdict[str, Tally](Tally)
    # No root cause counts a duplicate's yen.
    is_alone = rows.judgements(lambda j: not j.findings.cause_ids or DUPLICATE.name in j.findings.codes)
    for result in rows.where(is_alone).with_status(WRONG):
        if difference := proved_difference(result):
            found[leading_code(result)].add(0, difference)
    return found


def _described(number: int, cause: RootCause, audit: Audit, review: Review, lang: str) -> str:
    details: list[Message | str | None] = [
        cause.contracts(audit.library.catalogue),
        clause(cause.clause, lang),
        cause.where,
        cause.since and msg("memo.arose", since=cause.since),
    ]
    if not cause.is_certain:
        details.append(msg("memo.only-likeliest"))
    title = say("memo.cause", lang, number=number, cause=cause.title)
    own = (line for line in review.causes if line.cause is cause)
    decided = (say("memo.decided", lang, decision=decision_on(line, lang)) for line in own)
    return "\n".join((title, " / ".join(show(each, lang) for each in details if each), *decided))
