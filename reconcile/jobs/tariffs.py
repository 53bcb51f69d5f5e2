"""`tariffs validate`, `tariffs new` and `tariffs export`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from reconcile.audit.examples import example_faults
from reconcile.core.messages import Message, ReconcileError, has, msg, say
from reconcile.core.months import month_of
from reconcile.core.text import short_company
from reconcile.folder.drafts import scratch_folder
from reconcile.intake.tariffs.book_rows import book_rows
from reconcile.intake.tariffs.book_sheets import is_carried
from reconcile.intake.tariffs.files import Tariffs, load_tariffs, stated
from reconcile.jobs.inputs import known_tariff, load_rates
from reconcile.jobs.outputs import free_name, write_new
from reconcile.jobs.requests import Sources
from reconcile.report.templates import write_template
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.toml_file import toml_key, toml_value


def validate(paths: Sequence[Path], sources: Sources) -> tuple[list[Message], list[Message]]:
    """What passed, and the warnings, beside the tariffs and prices of `sources`. Raises with every fault."""
    loaded = load_tariffs(paths)
    if not (loaded.supplied or loaded.dated_prices):
        raise ReconcileError(msg("file.no-tariffs", files=tuple(map(str, paths))))
    library = load_rates(replace(sources, tariffs=(*paths, *_others(sources.tariffs, loaded)))).library
    faults = [
        draft.at(("examples", index), fault)
        for draft, edition in loaded.supplied
        for index, example in enumerate(edition.examples)
        for fault in example_faults(edition, example, library.catalogue, library.prices, library.assumptions)
    ]
    if faults or loaded.namesakes:
        raise ReconcileError(*faults, *loaded.notices)
    passed = [
        msg(
            "cli.valid",
            file=draft.file,
            tariff=edition.title,
            day=edition.effective,
            examples=len(edition.examples),
        )
        for draft, edition in loaded.supplied
    ]
    passed += [
        msg(
            "cli.valid",
            file=read.draft.file,
            tariff=read.edition.title,
            day=read.notice.month.first_day,
            examples=0,
        )
        for read in loaded.dated_prices
    ]
    return passed, [*loaded.notices, *dict.fromkeys(_months_not_stated(loaded, library.catalogue))]


def _months_not_stated(loaded: Tariffs, catalogue: Catalogue) -> Iterator[Message]:
    """Yield a warning for each split whose old side has prices that move, and no month for them."""
    for draft, edition in loaded.supplied:
        terms, earlier = edition.changeover, catalogue.neighbours(edition)[0]
        is_open = terms and terms.splits and "old_prices_month" not in terms.model_fields_set
        if is_open and (earlier or edition).fuel:
            yield msg("split.not-stated", file=draft.file, day=edition.effective)


def _others(paths: Sequence[Path], named: Tariffs) -> list[Path]:
    """Return the files among these paths, but for those that the `named` ones are meant to replace."""
    known = load_tariffs(paths)
    editions = {(edition.id, edition.effective) for _, edition in named.supplied}
    months = {(read.edition.id, read.notice.month) for read in named.dated_prices}
    replaced = {
        draft.file for draft, edition in known.supplied if (edition.id, edition.effective) in editions
    }
    replaced |= {
        read.draft.file for read in known.dated_prices if (read.edition.id, read.notice.month) in months
    }
    return [
        file.path for file in known.files if file.path and file.role != "unread" and file.name not in replaced
    ]


def new_tariff(
    after: str | None, effective: date | None, output: Path | None, tariffs: Sequence[Path], lang: str
) -> Path:
    day = effective or month_of(date.today()).shift(1).first_day
    text, name = say("starter.blank", lang, day=day), "my-tariff"
    if after:
        loaded = load_tariffs(tariffs)
        if not (written := loaded.written(known_tariff(after, loaded.catalogue).id)):
            raise ReconcileError(msg("book.nothing-to-write", name=after))
        draft, latest = written[-1]
        own = {"effective": day, "illustrative": True, "source": say("starter.source", lang)}
        data = {k: v for k, v in (dict(draft.data) | own).items() if k in own or is_carried(k)}
        data.pop("examples", None)
        lines = [
            say("starter.next", lang, tariff=latest.title, day=latest.effective),
            *_toml(data, lang),
            say("starter.optional", lang),
        ]
        text, name = "\n".join(lines), _in_a_file_name(latest.id)
    path = output or Path(f"{name}-{day}.toml")
    return write_new(path, lambda out: out.writelines([text.encode()]), ".toml")


def export(name: str, output: Path | None, tariffs: Sequence[Path], lang: str) -> Path:
    """Writes a utility's tariffs, or one tariff, as a workbook to revise."""
    loaded = load_tariffs(tariffs)
    ids = loaded.catalogue.ids_of(name)
    if not ids and isinstance(found := loaded.catalogue.resolve(name), TariffRef):
        ids = [found.id]
    families = list(filter(None, map(loaded.written, ids)))
    if not families:
        raise ReconcileError(msg("book.nothing-to-write", name=name))
    editions = [edition for family in families for _, edition in family]
    rows = book_rows([[draft.data for draft, _ in family] for family in families], lang)
    write = partial(write_template, kind="utility", lang=lang, filling=rows)
    # A workbook that would price a bill differently must never pass for the tariff.
    with scratch_folder() as folder:
        trial, back = write_new(folder / "trial.xlsx", write, ".xlsx"), {}
        with suppress(ReconcileError):
            back = {(e.id, e.effective): stated(e) for _, e in load_tariffs([trial]).supplied}
    if changed := {e.title: None for e in editions if back.get((e.id, e.effective)) != stated(e)}:
        raise ReconcileError(msg("book.cannot-hold", tariffs=tuple(changed)))
    utility = _in_a_file_name(short_company(editions[0].utility))
    return write_new(output or free_name(Path(say("book.file-name", lang, utility=utility))), write, ".xlsx")


def _in_a_file_name(name: str) -> str:
    return re.sub(r'[\\/:*?"<>|]', "-", name)


def _toml(data: Mapping[str, Any], lang: str) -> Iterator[str]:
    def line(key: str, value: object, within: str = "") -> str:
        about = f"form.{within}{key}"
        return (f"# {say(about, lang)}\n" if has(about) else "") + f"{toml_key(key)} = {toml_value(value)}"

    yield from (line(key, value) for key, value in data.items() if not isinstance(value, Mapping))
    for name, section in data.items():
        if isinstance(section, Mapping):
            yield f"\n[{name}]"
            yield from (line(key, value, f"{name}-") for key, value in section.items())
