"""A page that gave no bill, among what was left out."""

from reconcile.core.messages import Message, msg
from reconcile.intake.tables.left_out import LeftOut


class PageLeftOut(LeftOut):
    """Its `rows` are a page."""

    __slots__ = ()

    @property
    def place(self) -> Message:
        return msg("document.page-in", place=self.file, page=self.row_numbers)

    @property
    def warning(self) -> Message:
        return msg(
            "document.open-page", place=self.place, reason=self.reason, file=self.file, page=self.row_numbers
        )
