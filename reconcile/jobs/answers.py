"""What `compare`, `trend`, `accrue` and `sample` share: their inputs, their outputs and their result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, NamedTuple, TypeVar

from reconcile.audit.invented import invented_in
from reconcile.core.messages import Message, msg, say
from reconcile.core.months import Month
from reconcile.jobs.exports import Audited, audit_exports
from reconcile.jobs.inputs import call_text, job, known_tariff, run_of
from reconcile.jobs.loading import Loaded, load
from reconcile.jobs.outputs import Outputs, require_writable
from reconcile.jobs.requests import Caller, Request, paths
from reconcile.rating.case import Side
from reconcile.report.answers.answer import Answer
from reconcile.report.answers.book import write_book
from reconcile.report.sheets.working import Working
from reconcile.report.text.rows import write_csv
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

Line = TypeVar("Line")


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


def prepare(request: Request, key: str, lang: str, more: Sequence[Path] = ()) -> tuple[Loaded, Path | None]:
    """Loads the rates, and sees that the workbook, the CSV and `more` can be written."""
    loaded = load(request.exports, request.sources)
    report, first = request.output, request.exports[0]
    if report is None and request.beside and isinstance(first, Path):
        folder, stem = (first, first.resolve().name) if first.is_dir() else (first.parent, first.stem)
        report = folder / say(f"{key}.file-name", lang, stem=stem)
    outputs = [*paths(report), *request.side_outputs.values(), *more]
    for at, path in enumerate(outputs):
        require_writable(path, [*loaded.paths, *outputs[:at]], ".xlsx" if path is report else "")
    only = [known_tariff(name, loaded.rates.library.catalogue) for name in request.only]
    return loaded._replace(scope=loaded.scope._replace(only=only)), report


def answer_with(
    work: Callable[[Audited], Worked],
    request: Request,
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
    unread = [msg("analysis.not-read", count=len(audit.left_out))] if audit.left_out else []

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


AnyRequest = TypeVar("AnyRequest", bound=Request)


def called(
    name: str, request: AnyRequest, run: Callable[[AnyRequest, Caller], Answered], lang: str | None
) -> Analysis[Any]:
    """Run an analysis for a Python caller."""
    with job(lang) as language:
        command = call_text(name, *request.exports, options=(request, request.sources))
        done = run(request, Caller(language, command))
        answer = done.worked.answer
        return Analysis(
            headlines=tuple(headline.text(language) for headline in answer.headlines),
            cautions=tuple(caution.text(language) for caution in answer.cautions),
            report=done.report,
            _line=done.worked.line,
            _values=done.worked.values,
        )
