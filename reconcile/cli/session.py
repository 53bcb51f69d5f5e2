"""One run of a command: its language and settings, its progress bar, and its last words."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.jobs.options import SOURCE_OPTIONS

if TYPE_CHECKING:
    from reconcile.jobs.requests import Caller, Sources

MOST_NOTICES = 6
_FOUND_SOMETHING = 1


class Session:
    def __init__(self, words: list[str], lang: str, asked: str | None, kept: list[object]) -> None:
        self.words, self.lang = words, lang
        # The language that --lang asked for, which a settings file does not override.
        self.asked = asked
        # Large results, held until the process ends.
        self.kept = kept


def session() -> Session:
    found: Session = click.get_current_context().obj
    return found


def tell(*messages: Message) -> None:
    for message in messages:
        print(message.for_terminal(session().lang))


def wants_report(no_report: bool, output: Path | None) -> bool:
    if no_report and output:
        raise ReconcileError(msg("option.no-report"))
    return not no_report


def warn(messages: Iterable[Message], lang: str) -> None:
    for message in messages:
        print(message.for_terminal(lang), file=sys.stderr)


def sources_from(options: dict[str, Any], inputs: Sequence[Path] = ()) -> "Sources":
    """Take the sources out of a command's `options`, and add a working folder's settings."""
    from reconcile.folder.settings import find_settings, read_settings
    from reconcile.jobs.requests import sources_of

    sources = sources_of(**{name: options.pop(name) for name in SOURCE_OPTIONS if name in options})
    path = None if options.pop("no_settings") else find_settings(inputs)
    if path is None:
        return sources
    settings = read_settings(path)
    session().lang = session().asked or settings.lang or session().lang
    warn([msg("cli.settings", file=str(path))], session().lang)
    return sources.under(settings)


@contextmanager
def calling() -> Iterator["Caller"]:
    """Runs a job for this command, with a progress bar."""
    from reconcile.jobs.inputs import job
    from reconcile.jobs.requests import Caller

    with job(session().lang) as lang, _progress_bar(lang) as progress:
        yield Caller(lang, session().words, progress)


@contextmanager
def _progress_bar(lang: str) -> Iterator[Callable[[str, float], None]]:
    """On a terminal only. It is gone when the work is done."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from reconcile.jobs.progress import percent_done

    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TextColumn("{task.percentage:>3.0f}%"),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(say("progress.reading", lang), total=100)
        yield lambda stage, share: bar.update(
            task, description=say(stage, lang), completed=percent_done(stage, share)
        )


def finish(
    notices: Sequence[Message], written: Sequence[Message], report: Path | None, show: bool, failed: bool
) -> int:
    lang = session().lang
    unshown = len(notices) - MOST_NOTICES
    more = [msg("cli.more-notices", count=unshown)] if unshown > 0 else []
    on_outputs = (m for m in written if not m.key.startswith(("cli.", "journal.wrote-")))
    warn([*notices[:MOST_NOTICES], *more, *on_outputs], lang)
    tell(*(m for m in written if m.key.startswith("cli.")))
    if show and report:
        click.launch(str(report.resolve()))
    return _FOUND_SOMETHING if failed else 0
