"""Proposed rates as they were read, and what they would do. Nothing counts until they are saved."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.text import company_key
from reconcile.intake.prices.differences import what_statistics_changed
from reconcile.intake.prices.files import holds_statistics
from reconcile.intake.rate_entries import WITHDRAWN_FILE, Entries, Entry
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_answers import QUESTION, NoteQuestion
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.price_columns import PriceColumn, price_columns
from reconcile.intake.tariffs.ticks import tick_column
from reconcile.jobs.desk import proposals
from reconcile.jobs.desk.effects import Effects, effects_of
from reconcile.jobs.desk.pasted import Pasted, as_pasted, pasted_file
from reconcile.jobs.desk.proposals import Proposal, editions_in, own_sources, rates_now, try_out
from reconcile.jobs.inputs import Rates, load_rates
from reconcile.jobs.outputs import EARLIER
from reconcile.jobs.requests import Sources
from reconcile.report.text.labels import edition_name, rate_name
from reconcile.tariff.terms import Edition
from reconcile.web.views import note_questions
from reconcile.web.views.entries import Read, as_read
from reconcile.web.words import in_sen, words
from reconcile.web.worker import Context

_MOST_TABLES = 60
_SHOWN_OTHERWISE = ("grid.held-back", "statistics.changed", "statistics.nothing", QUESTION)


class Preview(NamedTuple):
    read: list[Read]
    more: int
    # The entries that would no longer be used.
    replaced: list[Read]
    conflicts: Sequence[Message]
    # Earlier notices that it contradicts. They stay in use, unless the user chooses this one over them.
    rivals: tuple[Entry, ...]
    said: list[Message]
    questions: list[NoteQuestion]
    effects: Effects
    tariffs: list[Path]
    prices: list[Path]
    superseded: list[Path]
    # The folder's rates as they were when it was tried.
    stamp: str


class Refused(NamedTuple):
    faults: Sequence[Message]
    # Those to choose from, if that would mend it.
    columns: Sequence[PriceColumn]


def preview(context: Context, proposal: Proposal) -> Preview | Refused:
    lang, before, stamp = context.lang, Entries(), rates_now(proposal.folder)
    was = load_rates(own_sources(proposal.folder), before)
    try:
        tried = try_out(proposal, proposal.files, before, lang)
    except ReconcileError as error:
        return Refused(causes_of(error), price_columns(error))
    now = tried.entries.in_use
    added = [entry for entry in now if entry not in before.in_use]
    gone = [entry for entry in before.in_use if entry not in now]
    names = tuple(file.name for file in tried.tariffs)
    editions = list(_editions((e for e in tried.rates.editions if e.file.startswith(names)), lang))
    corrected = _editions((e for file in tried.superseded for e in editions_in(file)), lang)
    files = {file.name for file in (*tried.tariffs, *tried.prices)} - {WITHDRAWN_FILE}
    is_by_month = not editions and files <= {entry.file for entry in added}
    since = min((entry.month for entry in (*added, *gone)), default=None) if is_by_month else None
    read = [*editions, *(as_read(entry, now[entry], lang) for entry in added[:_MOST_TABLES])][:_MOST_TABLES]
    left_out = (left for f in tried.rates.files if f.name in files for left in f.left_out if left.is_open)
    said = [
        *(msg("notice.same-content", file=new.name, other=old.name) for new, old in tried.copies.items()),
        *(msg("grid.supersedes", file=file.name, folder=EARLIER) for file in tried.superseded),
        *_newly_said(was, tried.rates, files),
        *(left.warning.adding(remedy="") for left in left_out),
    ]
    disputed = {dict(each.arguments)["month"] for each in said if each.key == "notices.disputed"}
    about = {(company_key(entry.utility), entry.month) for entry in added}
    asked = {each: NoteQuestion.of(each) for each in note_questions.open_in(tried.rates.library.catalogue)}
    asked = {
        each: q
        for each, q in asked.items()
        if _is_about(each, names) or (company_key(q.utility), q.month) in about
    }
    standing = {
        q.month: dict(each.arguments)["file"] for each, q in asked.items() if not _is_about(each, names)
    }
    said += (msg("onnote.earlier-stands", month=month, file=file) for month, file in standing.items())
    said += _outranked(added, now)
    subjects = {entry.subject for entry in added if entry.month in (*disputed, *standing)}
    return Preview(
        read=read,
        more=len(editions) + len(added) - len(read),
        replaced=[*corrected, *(as_read(entry, before.in_use[entry], lang) for entry in gone)],
        conflicts=tried.conflicts,
        rivals=tuple(entry for entry in now if entry.subject in subjects and entry not in added),
        said=list(dict.fromkeys(said)),
        questions=note_questions.once_each(asked.values()),
        effects=effects_of(proposal, tried, since, context.caller)
        if tried.tariffs or tried.prices
        else Effects(),
        tariffs=tried.tariffs,
        prices=tried.prices,
        superseded=tried.superseded,
        stamp=stamp,
    )


def _is_about(question: Message, files: tuple[str, ...]) -> bool:
    return str(dict(question.arguments)["file"]).startswith(files)


def _outranked(added: Sequence[Entry], in_use: Mapping[Entry, Sequence[Record]]) -> Iterator[Message]:
    """Say where a month's figure would lie idle beside a notice that has the tables themselves."""
    figures = {(company_key(e.utility), e.month) for e in added if e.table == "adjustments"}
    for entry, records in in_use.items():
        is_notice = entry.table == NOTICE.name and tick_column(records[0].layout) is None
        if is_notice and entry not in added and (company_key(entry.utility), entry.month) in figures:
            yield msg("onnote.table-outranks", month=entry.month, file=entry.file)


def _newly_said(was: Rates, now: Rates, files: Collection[str]) -> Iterator[Message]:
    if names := tuple(file.name for file in now.files if file.name in files and holds_statistics(file)):
        yield what_statistics_changed(names, was.library.prices.windows, now.library.prices.windows)
    yield from (each for each in now.notices if each not in was.notices and each.key not in _SHOWN_OTHERWISE)


def _editions(editions: Iterable[Edition], lang: str) -> Iterator[Read]:
    heads = [words(msg(f"head.{key}"), lang) for key in ("rate", "basic", "flow-basic", "base-unit")]
    for edition in editions:
        yield Read(
            title=words(
                msg("label.edition", tariff=edition_name(edition, lang), day=edition.effective), lang
            ),
            file=edition.file,
            heads=heads,
            rows=[[rate_name(r, lang), *map(in_sen, (r.basic, r.flow_basic, r.unit))] for r in edition.rates],
        )


def choose_column(context: Context, proposal: Proposal, pasted: Pasted | None, column: str) -> None:
    """Write the answer above the table that asked, so that the file that is saved says it too."""
    for file in proposal.files:
        if pasted or _asks_for(file, column):
            content = pasted_file((pasted or as_pasted(file))._replace(price_column=column), context.lang)
            file.unlink()
            file.with_suffix(".csv").write_bytes(content)
            return


def _asks_for(file: Path, column: str) -> bool:
    try:
        load_rates(Sources(tariffs=(file,)))
    except ReconcileError as error:
        return any(each.name == column for each in price_columns(error))
    return False


def save(context: Context, proposal: Proposal, shown: Preview) -> list[Message] | None:
    """Return None, and save nothing, if the folder's rates have changed since it was shown."""
    if not proposal.place.is_dir():
        raise ReconcileError(msg("grid.preview-gone"))
    if rates_now(proposal.folder) != shown.stamp:
        return None
    return proposals.save(proposal, shown.tariffs, shown.prices, shown.superseded)
