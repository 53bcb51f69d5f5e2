"""What `tariffs diff` found, in words and as a CSV. The terminal and the page show the same."""

from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO

from reconcile.audit.master.compare import OF_TABLES, Comparison, Difference
from reconcile.core.exact import magnitude
from reconcile.core.messages import Message, msg, show
from reconcile.intake.tariffs.master import FIGURES
from reconcile.report.text.rows import write_csv

HEADS = ("tariff", "month", "master-table", "what", "master-used", "master-right", "cell")
CSV_COLUMNS = [
    "tariff",
    "month",
    "table",
    "subject",
    "used",
    "right",
    "contract",
    "tables_of",
    "item",
    "reason",
    "cell",
]


def subject_name(subject: str) -> Message | str:
    """Return the words for one of our keys. A master's own header stays as it is."""
    return msg(f"master.{subject}") if subject in (*FIGURES, *OF_TABLES) else subject


def verdict(found: Comparison) -> Message:
    if found.agrees:
        return msg("master.agrees", file=found.file, rows=found.rows)
    parts = [msg("master.differences", count=len(found.differences))] if found.differences else []
    if found.not_compared:
        rows = {place for left in found.not_compared.values() for place, _ in left if place}
        parts.append(msg("master.rows-left", count=len(rows)) if rows else msg("master.parts-left"))
    return msg("master.open", file=found.file, parts=tuple(parts), rows=found.rows, agreeing=found.agreeing)


def shared_causes(found: Comparison) -> Iterator[Message]:
    """Yield one sentence for each month's tables that are off together, whatever their contracts."""
    groups: defaultdict[object, list[Difference]] = defaultdict(list)
    for each in found.differences:
        if each.is_shared or each.reason:
            groups[each.month, each.reason or (each.subject, each.gap)].append(each)
    for own in groups.values():
        first, gaps = own[0], {each.gap for each in own}
        how = msg("master.differ")
        if len(gaps) == 1:
            how = msg("master.too-high" if first.gap > 0 else "master.too-low", yen=magnitude(first.gap))
        titles = (msg("master.among", table=d.title, among=d.among) if d.among else d.title for d in own)
        places = [each.place for each in own if each.place]
        yield msg(
            "master.other-tables" if any(each.subject in OF_TABLES for each in own) else "master.shared",
            month=first.month,
            tariffs=tuple(dict.fromkeys(titles)),
            subjects=tuple(dict.fromkeys(subject_name(each.subject) for each in own)),
            how=how,
            count=len(own),
            place=msg("master.and-others", place=places[0]) if own[1:] and places else tuple(places),
            reason=first.reason or msg("master.no-reason"),
        )


def cells_of(each: Difference) -> tuple[object, ...]:
    """Return its contract, month, table, item, both figures and cell, for a reader."""
    table = (
        msg("master.among", table=each.table or msg("master.all-tables"), among=each.among)
        if each.among
        else each.table
    )
    figures: tuple[object, ...] = ("", "")
    if each.subject not in OF_TABLES:
        figures = tuple(msg("label.none") if figure is None else figure for figure in (each.used, each.right))
    return each.title, each.month, table, subject_name(each.subject), *figures, each.place


def not_compared(found: Comparison) -> Iterator[Message]:
    for why, left in found.not_compared.items():
        places = tuple(dict.fromkeys(place for place, _ in left if place))
        subjects = tuple(dict.fromkeys(subject_name(subject) for _, subject in left))
        if not places:
            yield why
            continue
        yield msg(
            "master.left",
            place=places[0]
            if len(places) == 1
            else msg("master.and-more", place=places[0], count=len(places) - 1),
            what=msg("master.only", subjects=subjects) if all(subjects) else "",
            why=why,
        )


def write_differences(out: BinaryIO, found: Comparison, lang: str) -> None:
    rows = (
        (
            *(str(each.tariff), str(each.month), each.table, each.subject, each.used, each.right, each.title),
            *(
                show(words, lang)
                for words in (each.among, subject_name(each.subject), each.reason, each.place)
            ),
        )
        for each in found.differences
    )
    write_csv(out, CSV_COLUMNS, rows)
