"""What a reader of the results should know about how the files were read."""

from collections.abc import Iterable, Iterator

from reconcile.core.messages import Message, msg
from reconcile.intake.bills.headers import mixed_total_header
from reconcile.intake.tables.records import InputFile


def reading_notices(files: Iterable[InputFile]) -> Iterator[Message]:
    for file in files:
        if not file.shows_errors:
            yield msg("notice.errors-unseen", file=file.name)
        for layout in file.layouts:
            if layout.hidden_rows:
                yield msg("notice.hidden-rows", place=layout.place, rows=layout.hidden_rows)
            if file.role == "export" and (header := mixed_total_header(layout)):
                yield msg("notice.mixed-total", place=layout.place, header=header)
            if file.role == "export" and not layout.gives("period_kind"):
                yield msg("notice.no-kind-column", place=layout.place)
