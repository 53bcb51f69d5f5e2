"""What `compare`, `trend`, `accrue` and `sample` share: their inputs, their outputs and their result."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, NamedTuple, TypedDict, TypeVar, Unpack

from reconcile.audit.cautions import invented_in
from reconcile.core.messages import Message, msg, say
from reconcile.core.months import Month
from reconcile.jobs.exports import Audited, Loaded, audit_exports, load
from reconcile.jobs.inputs import call_text, job, known_tariff, run_of
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.jobs.requests import (
    Caller,
    Exports,
    File,
    Files,
    Sources,
    flattened,
    path_of,
    paths,
    sources_of,
)
from reconcile.rating.case import Side
from reconcile.report.answers.answer import Answer
from reconcile.report.answers.book import write_book
from reconcile.report.sheets.working import Working
from reconcile.report.text.rows import write_csv
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

Line = TypeVar("Line")


@dataclass(frozen=True)
class AnalysisRequest:
    exports: Sequence["Path | DataFrame"] = field(repr=False)
    sources: Sources = field(repr=False)
    _: KW_ONLY
    output: Path | None = None
    # With this, a workbook is written beside the export if `output` names none.
    beside: bool = False
    csv: Path | None = None
    only: tuple[str, ...] = ()


class Worked(NamedTuple):
    """An analysis, before anything is written."""

    answer: Answer
    # The CSV's lines: a dataclass that names the columns, and the values.
    line: type[Any]
    values: Callable[[], Iterator[tuple[Any, ...]]]
    sides: Sequence[tuple[Side, Month]]
    # The answer again, where it leads to bills on the working sheet.
    with_working: Callable[[Working], Answer] | None = None
    journal: tuple[Path, Callable[[BinaryIO], None]] | None = None


class Answered(NamedTuple):
    worked: Worked
    report: Path | None
    written: list[Message]
    # Where each output went: under another name, if Excel held the one that was asked for.
    paths: Mapping[Path, Path]


def prepare(
    request: AnalysisRequest, key: str, lang: str, more: Sequence[Path] = ()
) -> tuple[Loaded, Path | None]:
    """Loads the rates, and sees that the workbook, the CSV and `more` can be written."""
    loaded = load(request.exports, request.sources)
    report, first = request.output, request.exports[0]
    if report is None and request.beside and isinstance(first, Path):
        folder, stem = (first, first.resolve().name) if first.is_dir() else (first.parent, first.stem)
        report = folder / say(f"{key}.file-name", lang, stem=stem)
    outputs = [*paths(report), *paths(request.csv), *more]
    for at, path in enumerate(outputs):
        require_writable(path, [*loaded.paths, *outputs[:at]], ".xlsx" if path is report else "")
    only = [known_tariff(name, loaded.rates.library.catalogue) for name in request.only]
    return loaded._replace(scope=loaded.scope._replace(only=only)), report


def answer_with(
    work: Callable[[Audited], Worked],
    request: AnalysisRequest,
    loaded: Loaded,
    report: Path | None,
    caller: Caller,
) -> Answered:
    audited = audit_exports(loaded, caller)
    audit, worked, lang = audited.audit, work(audited), caller.lang
    # The alternatives may be invented even where the bills' own tariffs are not.
    doubts = [warning for warning in audit.warnings if warning.key != "notice.invented"]
    doubts += invented_in(side for side, _ in worked.sides)
    if any(len(listing.rows) > EXCEL_ROWS - 2 for listing in worked.answer.listings):
        doubts.append(msg("analysis.too-many-lines"))
    unread = [msg("analysis.not-read", count=len(audit.left_out))] * bool(audit.left_out)

    def with_doubts(answer: Answer) -> Answer:
        return answer._replace(headlines=[*answer.headlines, *unread], cautions=[*answer.cautions, *doubts])

    def answer(working: Working) -> Answer:
        return with_doubts(worked.with_working(working) if worked.with_working else worked.answer)

    run, names = run_of(caller.command, audited.files), {}
    not_checked = [msg("analysis.not-a-check"), *audit.left_out]
    with Outputs(lang) as outputs:
        caller.progress("progress.writing", 0)
        for csv in paths(request.csv):
            outputs.draft(csv, lambda out: write_csv(out, _columns(worked.line), worked.values()))
            names[csv] = "cli.wrote-csv"
        if worked.journal:
            outputs.draft(*worked.journal)
            names[worked.journal[0]] = "cli.wrote"
        if report:
            outputs.draft(
                report,
                lambda out: write_book(out, answer, worked.sides, audit.library, run, not_checked, lang),
            )
            names[report] = "cli.wrote"
        caller.progress("progress.writing", 1)
    written = [*outputs.notices, *(msg(key, file=str(outputs.written[path])) for path, key in names.items())]
    done = worked._replace(answer=with_doubts(worked.answer))
    return Answered(done, report and outputs.written[report], written, outputs.written)


def _columns(line: type[Any]) -> list[str]:
    return [column.name for column in fields(line)]


@dataclass(frozen=True)
class Analysis(Generic[Line]):
    """The answer in words, the `report`'s path if one was written, and a record for each line of the CSV."""

    headlines: tuple[str, ...]
    cautions: tuple[str, ...]
    report: Path | None
    _line: type[Line] = field(repr=False)
    _values: Callable[[], Iterator[tuple[Any, ...]]] = field(repr=False)

    def __len__(self) -> int:
        return sum(1 for _ in self._values())

    def __iter__(self) -> Iterator[Line]:
        return (self._line(*values) for values in self._values())

    def to_dataframe(self) -> "DataFrame":
        """The columns of the CSV. Amounts stay ints and Decimals; they never become floats."""
        from pandas import DataFrame

        return DataFrame(list(self._values()), columns=_columns(self._line), dtype=object)


class Options(TypedDict, total=False):
    """The keywords that every analysis takes, as `check` does."""

    output: File | None
    csv: File | None
    prices: Files
    tariffs: Files
    tariff: str | None
    assume: Mapping[str, str] | None
    only: str | Iterable[str]
    sheet: str | None
    mapping: File | None
    contracts: File | None
    history: Exports
    lang: str | None


Request = TypeVar("Request", bound=AnalysisRequest)


def called(
    name: str,
    request: Callable[..., Request],
    run: Callable[[Request, Caller], Answered],
    exports: Iterable[Any],
    **options: Unpack[Options],
) -> Analysis[Any]:
    """Runs an analysis for a Python caller."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"{name}() got an unexpected keyword argument {unknown[0]!r}")
    only = options.get("only", ())
    with job(options.get("lang")) as lang:
        sources = sources_of(
            *(options.get("prices"), options.get("tariffs"), options.get("assume"), options.get("tariff")),
            *(options.get("sheet"), options.get("mapping"), options.get("contracts"), options.get("history")),
        )
        asked = request(
            list(flattened(exports)),
            sources,
            output=path_of(options.get("output")),
            csv=path_of(options.get("csv")),
            only=(only,) if isinstance(only, str) else tuple(only),
        )
        done = run(asked, Caller(lang, call_text(name, *asked.exports, options=(asked, sources))))
        answer = done.worked.answer
        headlines, cautions = (
            tuple(m.text(lang) for m in said) for said in (answer.headlines, answer.cautions)
        )
        return Analysis(headlines, cautions, done.report, done.worked.line, done.worked.values)
