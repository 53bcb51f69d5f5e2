"""The four analyses for the page: what their forms offer, and their answers cut to a screen's size."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from reconcile.core.messages import LANGUAGES, Message, msg, say
from reconcile.core.months import month_of
from reconcile.core.usage import ONE_DAY
from reconcile.jobs.accrue import AccrueRequest, run_accrue
from reconcile.jobs.answers import Answered
from reconcile.jobs.compare import CompareRequest, run_compare
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.staging import keep_file
from reconcile.jobs.requests import Request
from reconcile.jobs.sample import run_sample
from reconcile.jobs.trend import run_trend
from reconcile.report.answers.answer import Answer, Heading, Rows, Table, number_in
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.web.views.findings import digest
from reconcile.web.views.held import held
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.words import words
from reconcile.web.worker import Context

KINDS = ("compare", "trend", "accrue", "sample")
_LINES_SHOWN, _WIDEST_WORD = 50, 30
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


class Bar(NamedTuple):
    """Its ends are percentages of the chart's width."""

    name: str
    series: str
    value: str
    left: float
    width: float
    is_first: bool


class Grid(NamedTuple):
    title: str
    headings: list[str]
    # Each column's class on the page.
    styles: list[str]
    # Each with whether it is a sum.
    rows: list[tuple[bool, list[str]]]
    note: str
    bars: list[Bar]


class Worded(NamedTuple):
    headlines: list[str]
    cautions: list[str]
    tables: list[Grid]
    # The start of the first list that has lines.
    listings: list[Grid]
    method: list[str]


class Shown(NamedTuple):
    """An answer as it was worked out. It is kept in the check's folder, so that it outlasts the page."""

    by_language: dict[str, Worded]
    # Their names in the check's folder, by the key of each one's label.
    files: dict[str, str]
    asked: dict[str, list[str]]
    inputs: str


_AS_JSON = TypeAdapter(Shown)


def _file(check: KeptCheck, kind: str) -> Path:
    return check.path / f".{kind}.json"


def last_shown(check: KeptCheck, kind: str) -> Shown | None:
    with suppress(OSError, ValueError):
        shown = _AS_JSON.validate_json(_file(check, kind).read_bytes())
        return shown if shown.by_language.keys() == set(LANGUAGES) else None
    return None


def work(
    context: Context, check: KeptCheck, kind: str, asked: dict[str, list[str]], others: Sequence[KeptCheck]
) -> None:
    """`asked` is the form as it was sent. `others` are the checks whose bills are used as well."""
    inputs = digest(check.inputs_now())
    book = check.path / say(f"{kind}.file-name", context.lang, stem=check.path.name)
    files = {"workbook": book, "csv": book.with_suffix(".csv")}
    if kind == "accrue":
        files["journal"] = check.path / say("asking.journal-name", context.lang, stem=book.stem)
    done = _run(context, check, kind, asked, [path for other in others for path in other.exports], files)
    notices = [message for message in done.written if message.key.startswith("notice.")]
    shown = Shown(
        by_language={lang: _worded(done.worked.answer, notices, lang) for lang in LANGUAGES},
        files={key: done.paths[path].name for key, path in files.items()},
        # The address that the form came from holds the page's key.
        asked={name: typed for name, typed in asked.items() if name != "back"},
        inputs=inputs,
    )
    keep_file(check.folder, _file(check, kind), _AS_JSON.dump_json(shown))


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


def _worded(answer: Answer, notices: Sequence[Message], lang: str) -> Worded:
    tables = [
        _grid(t.title, t.headings, t.rows, t.note, lang)._replace(bars=_bars(t, lang)) for t in answer.tables
    ]
    listings = []
    for listing in [listing for listing in answer.listings if listing.rows][:1]:
        columns = _SAMPLE_COLUMNS if answer.key == "sample" else None
        rows = [row[:columns] for row in listing.rows[:_LINES_SHOWN]]
        cut = msg("asking.first-lines", shown=len(rows), all=len(listing.rows))
        note = cut if len(rows) < len(listing.rows) else None
        listings.append(_grid(msg(f"sheet.{listing.key}"), listing.headings[:columns], rows, note, lang))
    return Worded(
        headlines=[words(said, lang) for said in answer.headlines],
        cautions=[words(said, lang) for said in (*answer.cautions, *notices)],
        tables=tables,
        listings=listings,
        method=[words(said, lang) for said in answer.method],
    )


def _grid(title: Message, headings: Sequence[Heading], rows: Rows, note: Message | None, lang: str) -> Grid:
    def texts(row: Sequence[object]) -> list[str]:
        return [_text(cell, heading.style, lang) for cell, heading in zip(row, headings, strict=False)]

    return Grid(
        title=words(title, lang),
        headings=[words(heading.text, lang) for heading in headings],
        styles=list(map(_style_of, headings)),
        rows=[(isinstance(row[0], Cell) and "band" in row[0].style, texts(row)) for row in rows],
        note=words(note, lang),
        bars=[],
    )


def _style_of(heading: Heading) -> str:
    if heading.style.startswith(("yen", "signed", "sen", "number")):
        return "n"
    return "wraps" if heading.style == "wrap" and heading.width > _WIDEST_WORD else ""


def _text(cell: object, style: str, lang: str) -> str:
    value, style = (cell.value, cell.style) if isinstance(cell, Cell) else (cell, style)
    if type(value) is tuple:
        return " ".join(words(sentence, lang) for sentence in value)
    rises = style.startswith("signed") and isinstance(value, int | Decimal) and value > 0
    return ("+" if rises else "") + words(value, lang)


def _bars(table: Table, lang: str) -> list[Bar]:
    if (chart := table.chart) is None:
        return []
    cells = [(table.rows[row], at) for row in chart.rows for at in chart.columns]
    numbers = [number_in(row[at]) for row, at in cells]
    low, high = min([0, *numbers]), max([0, *numbers])
    scale = 100 / (high - low or 1)
    return [
        Bar(
            name=_text(row[0], "", lang),
            series=words(table.headings[at].text, lang) if chart.columns[1:] else "",
            value=_text(row[at], "", lang),
            left=(min(number, 0) - low) * scale,
            width=abs(number) * scale,
            is_first=at == chart.columns[0],
        )
        for (row, at), number in zip(cells, numbers, strict=True)
    ]
