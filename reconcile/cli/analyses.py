"""The commands that answer a question about the bills: compare, trend, accrue and sample."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reconcile.cli import parts
from reconcile.cli.help import Command, Decorator, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import calling, finish, session, sources_from, tell, wants_report, warn

if TYPE_CHECKING:
    from reconcile.jobs.answers import Answered, AnyRequest
    from reconcile.jobs.requests import Caller


def _options(job: str) -> Decorator:
    declared = parts.options_of(
        job, output={"metavar": "BOOK.xlsx"}, csv={"metavar": "LINES.csv"}, role={"help": "accrue-role"}
    )
    return parts.together(declared, parts.report_flags, parts.no_settings, parts.language)


def _answer(
    kind: "type[AnyRequest]", run: "Callable[[AnyRequest, Caller], Answered]", options: dict[str, Any]
) -> int:
    exports, no_report, show = (options.pop(key) for key in ("exports", "no_report", "show"))
    beside = wants_report(no_report, options["output"])
    request = kind(exports, sources_from(options, exports), beside=beside, **options)
    with calling() as caller:
        done = run(request, caller)
    session().kept.append(done)
    tell(*done.worked.answer.headlines)
    warn(done.worked.answer.cautions, caller.lang)
    return finish((), done.written, done.report, show, failed=False)


class _WithTargets(Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`--with A B` is `--with A --with B`, unless B is a file."""
        words: list[str] = []
        for word in args:
            follows = words[-2:-1] == ["--with"] and not word.startswith("-")
            words += ["--with", word] if follows and not _is_a_file(word) else [word]
        return super().parse_args(ctx, words)


def _is_a_file(word: str) -> bool:
    try:
        return Path(word).exists() or ("@" not in word and Path(word).suffix[1:].isalpha())
    except OSError:
        return False


@click.command(cls=_WithTargets, help="compare")
@parts.exports
@option("--with", "with_", multiple=True, required=True, metavar="TARGET...")
@_options("compare")
def compare(**options: Any) -> int:
    from reconcile.jobs.compare import CompareRequest, run_compare

    return _answer(CompareRequest, run_compare, options)


@click.command(cls=Command, help="trend")
@parts.exports
@_options("trend")
def trend(**options: Any) -> int:
    from reconcile.jobs.requests import Request
    from reconcile.jobs.trend import run_trend

    return _answer(Request, run_trend, options)


@click.command(cls=Command, help="accrue")
@parts.exports
@option("--as-of", required=True, metavar="DATE")
@option("--journal", type=PATH, metavar="JOURNAL.csv", help="accrue-journal")
@_options("accrue")
def accrue(**options: Any) -> int:
    from reconcile.jobs.accrue import AccrueRequest, run_accrue

    return _answer(AccrueRequest, run_accrue, options)


@click.command(cls=Command, help="sample-command")
@parts.exports
@_options("sample")
def sample(**options: Any) -> int:
    from reconcile.jobs.requests import Request
    from reconcile.jobs.sample import run_sample

    return _answer(Request, run_sample, options)
