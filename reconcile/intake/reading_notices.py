"""What a reader of the results should know about how the files were read."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.tables.headers import QUALIFIED
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import InputFile
from reconcile.intake.tables.second_columns import numbered_again

_ALIKE = 0.75
_OTHER_THING = re.compile(
    r"予定|率|区分|上限|桁|番号|カナ|場所|名義|方法|残高|最大|中間|昼間|夜間|需要期|前|額$|先"
)
# A tariff's own discounts and charges are found by their headers when a bill is compared.
_A_LINE = re.compile(r".(?:割引?額?|値引き?額?|基本料金)$")
# 検針区 is a round of readings, and no 検針区分.
_A_DISTRICT = re.compile(r"区(?:名|cd|コード|no)?$")


def reading_notices(files: Iterable[InputFile]) -> Iterator[Message]:
    documents: list[Layout] = []
    corrections = 0
    for file in files:
        corrections += len(file.transcript.standing) if file.transcript else 0
        if any(layout.pages for layout in file.layouts):
            documents += file.layouts if file.role == "export" else ()
            continue
        if file.role == "unread":
            if (
                file.sha256
                and not (file.transcript and file.transcript.standing)
                and not any(left.is_open or left.reason == msg("left.declared") for left in file.left_out)
            ):
                yield msg("left.no-export", file=file.name)
        elif not file.shows_formulas:
            yield msg("notice.formulas-unseen", file=file.name)
        yield from _placed(
            file, ((layout, said) for layout in file.layouts for said in _of_table(file, layout))
        )
        for key, labels in (
            ("left.filled-down", (each.schema.label(k) for each in file.layouts for k in each.filled_down)),
            ("left.titled", (each.schema.label(k) for each in file.layouts for k in sorted(each.titled))),
        ):
            if fields := tuple(dict.fromkeys(labels)):
                yield msg(key, file=file.name, fields=fields)
        for layout in file.layouts:
            if layout.continues is not None:
                yield msg("left.continues", place=layout.place, sheet=layout.continues)
        hidden = {layout.place: layout.hidden_rows for layout in file.layouts if layout.origins}
        for layout in (layout for layout in file.layouts if not layout.origins):
            hidden[layout.place] = hidden.get(layout.place, 0) + layout.hidden_rows
        yield from (msg("notice.hidden-rows", place=place, rows=n) for place, n in hidden.items() if n)
    if corrections:
        yield msg("source.notice", count=corrections)
    yield from _of_documents(documents)


def _of_documents(layouts: list[Layout]) -> Iterator[Message]:
    """Each invoice may be a file, so what holds for many is said once."""
    files: defaultdict[Message, dict[str, None]] = defaultdict(dict)
    for layout in layouts:
        if header := mixed_total_header(layout):
            files[Message("notice.mixed-total").adding(header=header)][layout.file] = None
    for message, (first, *others) in files.items():
        yield message.adding(
            place=msg("document.and-others", file=first, count=len(others)) if others else first
        )


def _of_table(file: InputFile, layout: Layout) -> Iterator[Message]:
    if file.role == "export" and (header := mixed_total_header(layout)):
        yield Message("notice.mixed-total").adding(header=header)
    if file.role == "export" and not layout.gives("period_kind"):
        yield Message("notice.no-kind-column")


def _placed(file: InputFile, said: Iterable[tuple[Layout, Message]]) -> Iterator[Message]:
    """What holds for several of a file's sheets is said once."""
    places: defaultdict[Message, set[str]] = defaultdict(set)
    for layout, message in said:
        places[message].add(layout.place)
    for message, found in places.items():
        yield message.adding(place=found.pop() if len(found) == 1 else file.name)


def look_alikes(files: Iterable[InputFile]) -> Iterator[Message]:
    """Unread columns that may be ours under another name."""
    for file in (file for file in files if file.role in ("export", "contracts", "prices", "settlements")):
        yield from _placed(
            file,
            ((each, said) for each in file.layouts if each.rows and not each.pages for said in _unread(each)),
        )


def _unread(layout: Layout) -> Iterator[Message]:
    read = {*layout.columns.values(), *layout.other_items, *layout.ignored}
    again = numbered_again(layout)
    for at, name in enumerate(layout.headers):
        if name and at not in read and (key := again.get(at) or _resembled(layout, header_key(name[:100]))):
            yield Message("left.resembles").adding(header=name, field=layout.schema.label(key))


def _resembled(layout: Layout, name: str) -> str | None:
    """A column that the table lacks, and whose header this one nearly is."""
    known = layout.schema.by_header
    if name in known or QUALIFIED.search(name.replace("前回", "")) or _A_DISTRICT.search(name):
        return None
    within = sorted((header for header in known if len(header) > 2 and header in name), key=len)
    for header in within[-1:] or difflib.get_close_matches(name, known, n=1, cutoff=_ALIKE):
        differing = "".join(letter for letter in name if letter not in header)
        if (
            not layout.gives(known[header][0])
            and not _OTHER_THING.search(differing)
            and not _A_LINE.search(name)
        ):
            return known[header][0]
    return None
