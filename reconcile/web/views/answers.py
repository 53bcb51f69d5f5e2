"""The four analyses for the page: what their forms offer, and their answers cut to a screen's size."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.messages import Message, msg, say
from reconcile.core.months import month_of
from reconcile.core.usage import ONE_DAY
from reconcile.jobs.accrue import AccrueRequest, run_accrue
from reconcile.jobs.answers import Answered
from reconcile.jobs.compare import CompareRequest, run_compare
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.requests import Request
from reconcile.jobs.sample import run_sample
from reconcile.jobs.trend import run_trend
from reconcile.report.answers.answer import Answer, Listing, Table, number_in
from reconcile.web.views.held import held
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.worker import Context

KINDS = ("compare", "trend", "accrue", "sample")
_LINES_SHOWN = 50
# The rest of a sample's columns are for ticking on paper.
_SAMPLE_COLUMNS = 12


class Offer(NamedTuple):
    """What the forms can suggest from the check's bills."""

    # A target for each revision of their tariffs, with its label.
    revisions: dict[str, Message]
    # Their own utilities' plans, and then every plan.
    near: list[Choice]
    plans: list[Choice]
    month_end: date | None
    role: str


def offer(context: Context) -> Offer:
    kept = held(context)
    catalogue, rulings = kept.audit.library.catalogue, kept.audit.totals.rulings
    last_days: dict[str, date] = {}
    for ruling in rulings:
        last_days[ruling.tariff.id] = max(ruling.period.end, last_days.get(ruling.tariff.id, date.min))
    revisions = {}
    for id_, last in sorted(last_days.items()):
        for edition in (edition for edition in catalogue.editions[id_][1:] if not edition.monthly):
            is_past = edition.effective <= last
            key = "asking.before-revision" if is_past else "asking.after-revision"
            day = edition.effective - ONE_DAY if is_past else edition.effective
            revisions[f"@{day}"] = msg(key, day=day, tariff=edition.title)
    utilities = {catalogue.editions[id_][-1].utility for id_ in last_days}
    ids = {id_ for utility in utilities for id_ in catalogue.ids_of(utility)}
    plans = choices_in(catalogue)
    months = Counter(month_of(r.bill.period.end) for r in kept.audit.results if r.bill.period)
    latest = max(months, key=lambda month: (months[month], month), default=None)
    settings = kept.check.sources().settings
    near = [choice for choice in plans if choice.value.partition(":")[0] in ids]
    return Offer(revisions, near, plans, latest and latest.last_day, (settings and settings.role) or "")


class Shown(NamedTuple):
    """The answer has only its first list, and only the start of that."""

    answer: Answer
    lines: int
    # By the key of each one's label.
    files: dict[str, Path]
    notices: list[Message]
    asked: Mapping[str, Sequence[str]]
    inputs: tuple[object, ...]


def work(
    context: Context,
    check: KeptCheck,
    kind: str,
    asked: Mapping[str, Sequence[str]],
    others: Sequence[KeptCheck],
) -> Shown:
    """`asked` is the form as it was sent. `others` are the checks whose bills are used as well."""
    inputs = check.inputs_now()
    book = check.path / say(f"{kind}.file-name", context.lang, stem=check.path.name)
    files = {"workbook": book, "csv": book.with_suffix(".csv")}
    if kind == "accrue":
        files["journal"] = check.path / say("asking.journal-name", context.lang, stem=book.stem)
    done = _run(context, check, kind, asked, [path for other in others for path in other.exports], files)
    answer = done.worked.answer
    first = next((listing for listing in answer.listings if listing.rows), None)
    cut = [_start_of(first, _SAMPLE_COLUMNS if kind == "sample" else None)] if first else []
    return Shown(
        answer._replace(listings=cut),
        len(first.rows) if first else 0,
        {key: done.paths[path] for key, path in files.items()},
        [message for message in done.written if message.key.startswith("notice.")],
        asked,
        inputs,
    )


def _run(
    context: Context,
    check: KeptCheck,
    kind: str,
    asked: Mapping[str, Sequence[str]],
    more: Sequence[Path],
    files: Mapping[str, Path],
) -> Answered:
    def typed(key: str) -> str:
        return next(iter(asked.get(key, ())), "").strip()

    exports, sources, caller = check.exports, check.sources(), context.caller
    outputs: dict[str, Any] = {"output": files["workbook"], "csv": files["csv"]}
    with_history = replace(sources, history=(*sources.history, *more))
    if kind == "compare":
        targets = (*filter(None, asked.get("with", ())), *(f"@{day}" for day in asked.get("day", ()) if day))
        return run_compare(CompareRequest([*exports, *more], sources, with_=targets, **outputs), caller)
    if kind == "trend":
        return run_trend(Request(exports, with_history, **outputs), caller)
    if kind == "accrue":
        outputs |= {"as_of": typed("as-of"), "role": typed("role"), "journal": files["journal"]}
        return run_accrue(AccrueRequest(exports, with_history, **outputs), caller)
    outputs |= {"sample": typed("size"), "sample_by": typed("by") or None, "seed": typed("seed") or None}
    role = check.request(context.lang).role
    return run_sample(Request([*exports, *more], sources, role=role, **outputs), caller)


def _start_of(listing: Listing, columns: int | None) -> Listing:
    rows = [row[:columns] for row in listing.rows[:_LINES_SHOWN]]
    return listing._replace(headings=listing.headings[:columns], rows=rows)


class Bar(NamedTuple):
    """Its ends are percentages of the chart's width."""

    name: object
    series: Message | str
    value: object
    left: float
    width: float
    is_first: bool


def bars(table: Table) -> list[Bar]:
    chart = table.chart
    cells = [(table.rows[row], at) for row in chart.rows for at in chart.columns] if chart else []
    numbers = [number_in(row[at]) for row, at in cells]
    low, high = min([0, *numbers]), max([0, *numbers])
    scale = 100 / (high - low or 1)
    return [
        Bar(
            row[0],
            table.headings[at].text,
            row[at],
            (min(n, 0) - low) * scale,
            abs(n) * scale,
            at == cells[0][1],
        )
        for (row, at), n in zip(cells, numbers, strict=True)
    ]
