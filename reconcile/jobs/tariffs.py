"""`tariffs validate` and `tariffs new`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from reconcile.audit.examples import example_faults
from reconcile.core.messages import Message, ReconcileError, has, msg, say
from reconcile.core.months import month_of
from reconcile.intake.prices.files import load_prices
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.jobs.inputs import known_tariff
from reconcile.jobs.outputs import write_new

# These belong to one edition alone.
_NOT_CARRIED = ("until", "changeover", "examples", "monthly")


def validate(paths: Sequence[Path], prices: Sequence[Path]) -> tuple[list[Message], list[Message]]:
    """What passed, and the warnings. Raises with every fault."""
    loaded = load_tariffs(paths)
    if not (loaded.supplied or loaded.dated_prices):
        raise ReconcileError(msg("file.no-tariffs", files=tuple(map(str, paths))))
    known_prices = load_prices(prices, loaded.catalogue)[0]
    faults = [
        draft.at(("examples", index), fault)
        for draft, edition in loaded.supplied
        for index, example in enumerate(edition.examples)
        for fault in example_faults(edition, example, loaded.catalogue, known_prices)
    ]
    if faults:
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
    return passed, loaded.notices


def new_tariff(
    after: str | None, effective: date | None, output: Path | None, tariffs: Sequence[Path], lang: str
) -> Path:
    day = effective or month_of(date.today()).shift(1).first_day
    text, name = say("starter.blank", lang, day=day), "my-tariff"
    if after:
        loaded = load_tariffs(tariffs)
        latest = loaded.catalogue.editions[known_tariff(after, loaded.catalogue).id][-1]
        data = {
            key: value
            for key, value in loaded.drafts[latest.id, latest.effective].data.items()
            if key not in _NOT_CARRIED
        }
        data |= {"effective": day, "illustrative": True, "source": say("starter.source", lang)}
        lines = [
            say("starter.next", lang, tariff=latest.title, day=latest.effective),
            *_toml(data, lang),
            say("starter.optional", lang),
        ]
        text, name = "\n".join(lines), latest.id.replace("/", "-")
    path = output or Path(f"{name}-{day}.toml")

    def write(out: Any) -> None:
        out.write(text.encode())

    return write_new(path, write, ".toml")


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        return (
            "[\n" + "".join(f"  {item},\n" for item in items) + "]"
            if "{" in "".join(items)
            else f"[{', '.join(items)}]"
        )
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _key(key: str) -> str:
    return key if key.isascii() and key.replace("_", "").isalnum() else json.dumps(key, ensure_ascii=False)


def _toml(data: Mapping[str, Any], lang: str) -> Iterator[str]:
    def line(key: str, value: object, within: str = "") -> str:
        about = f"form.{within}{key}"
        return (f"# {say(about, lang)}\n" if has(about) else "") + f"{_key(key)} = {_value(value)}"

    yield from (line(key, value) for key, value in data.items() if not isinstance(value, Mapping))
    for name, section in data.items():
        if isinstance(section, Mapping):
            yield f"\n[{name}]"
            yield from (line(key, value, f"{name}-") for key, value in section.items())
