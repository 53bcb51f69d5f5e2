"""Which column of a sheet of notes is which, after a person has renamed, moved or added some."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from reconcile.core.decisions import decision_in
from reconcile.core.messages import entries, in_all_languages
from reconcile.core.note_keys import KEY_HEADER, decode_key
from reconcile.intake.formats.cells import Row, cell_text

# In the order in which they are written. Others of ours may stand between them.
FINDINGS = (
    *("status", "customer", "name", "tariff", "start", "end", "billed", "expected", "difference"),
    *(
        "estimated",
        "likely-difference",
        "cause",
        "message",
        "change-since",
        "typed-amount",
        "decision",
        "note",
        "file",
        "row",
        "working",
        "codes",
    ),
)
KEPT = (
    *("fate", "customer", "tariff", "start", "end", "earlier-billed", "earlier-expected"),
    *("decision", "kept-note"),
)
OF_CAUSES = (
    *("status", "customer", "name", "start", "end", "billed", "expected", "difference", "root-cause"),
    *("cause-decision", "change-since", "decision", "note", "file", "row", "working"),
)
_LAYOUTS = (FINDINGS, KEPT, OF_CAUSES)
_NOT_ALWAYS_WRITTEN = ("estimated", "likely-difference")


class Columns(NamedTuple):
    layout: tuple[str, ...]
    # By the name of the header's message; the hidden key is "key".
    ours: dict[str, int]
    renamed: list[str]
    added: list[int]

    @property
    def are_findings(self) -> bool:
        return self.layout is FINDINGS

    @property
    def are_kept(self) -> bool:
        return self.layout is KEPT


def _squeezed(header: object) -> str:
    return "".join(cell_text(header).split())


@cache
def _names(layout: tuple[str, ...]) -> dict[str, str]:
    return {_squeezed(header): name for name in layout for header in in_all_languages(f"head.{name}")}


@cache
def _written_by_us() -> re.Pattern[str]:
    """Columns that only some reports have: each compared component."""
    fields = "|".join(re.escape(_squeezed(name)) for pair in entries("field").values() for name in pair)
    sides = (_squeezed(text) for side in ("billed-of", "expected-of") for text in entries("head")[side])
    return re.compile("|".join(side.replace("{field}", f"(?:{fields})") for side in sides))


def likeness(row: Row) -> int:
    """How much a row looks like the header of a sheet of notes: 0 if it is not one."""
    headers = {_squeezed(cell) for cell in row}
    ours = max(len(headers & _names(layout).keys()) for layout in _LAYOUTS)
    telling = {KEY_HEADER, *_names(("note", "kept-note")), *_names(("codes", "fate"))}
    return ours + 1 if headers & telling else 0


def find_columns(header: Row, rows: Sequence[Row]) -> Columns:
    headers = [_squeezed(cell) for cell in header]
    layout = max(_LAYOUTS, key=lambda names: len(_names(names).keys() & set(headers)))
    width = max(map(len, (header, *rows)))
    headers += [""] * (width - len(headers))

    def texts(at: int) -> list[str]:
        return [text for row in rows if at < len(row) and (text := cell_text(row[at]).strip())]

    ours: dict[str, int] = {}
    others = []
    for at, text in enumerate(headers):
        name = "key" if text == KEY_HEADER else _names(layout).get(text)
        if (name and name not in ours) or (name == "decision" and not texts(ours[name])):
            ours[name] = at
        elif name or not _written_by_us().fullmatch(text):
            others.append(at)
    keyed = [at for at in others if any(decode_key(text) for text in texts(at)[:3] if text[0] == "[")]
    if keyed:
        ours.setdefault("key", keyed[0])
    others = [at for at in others if at not in keyed]

    renamed = []
    missing = [name for name in layout if name not in ours]
    # The reviewer's own two come first, since a column that is taken for another of ours is not read.
    for name in sorted(missing, key=lambda name: name not in ("decision", "note", "kept-note")):
        place = layout.index(name)
        left = max((ours[n] for n in layout[:place] if n in ours), default=-1)
        right = min((ours[n] for n in layout[place:] if n in ours), default=width)
        between = [at for at in others if left < at < right]
        if name == "decision":
            decided = [at for at in others if any(map(decision_in, texts(at)))]
            # With the note's header changed too, the last of them is the note.
            between = [at for at in between if at in decided] or decided or between[-2:]
        elif name == "typed-amount":
            between = []  # An earlier release wrote none, and a column of the reviewer's own may stand there.
        elif name in _NOT_ALWAYS_WRITTEN:
            between = between if ours.keys() & _NOT_ALWAYS_WRITTEN else []
        elif name == "change-since":
            between = [at for at in between if _holds_changes(texts(at))]
        if between:
            ours[name] = between[0]
            others.remove(between[0])
            renamed.append(name)
    return Columns(layout, ours, renamed, [at for at in others if texts(at)])


def _holds_changes(texts: list[str]) -> bool:
    words = tuple(
        w for change in ("new", "changed", "open") for w in in_all_languages(f"label.change-{change}")
    )
    words += ("未解決",)  # As older reports say it.
    return bool(texts) and all(text.startswith(words) for text in texts)
