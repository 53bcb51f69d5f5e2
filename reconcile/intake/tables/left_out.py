"""What was not read, why, and whether that may hide a bill, a contract or a price."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, has, msg
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank, sheet_place
from reconcile.intake.tables.figures import LEAST_AMOUNT, Figures, figures_of, may_be_listed
from reconcile.intake.tables.file_patterns import base_name, fits, fits_file

_PLACE = re.compile(r"(?P<file>.*?)\s*\[(?P<sheet>[^\[\]]*)\]\s*(?P<rest>.*)")
_ROWS = re.compile(
    r"(?:(?P<file>.*\.\w+)\s+)?(?P<first>\d{1,7})(?:\s*[-~〜]\s*(?P<last>\d{1,7}))?\s*(?:行目?)?"
)

# The key of the reason for a file that could not be read, which names the file and the remedy itself.
REFUSED = "refused.file"
_SHORTEST_LIST = 3
_MONEY = re.compile(r"[¥\\][0-9]|[0-9,]+ ?円(?!\S)|[0-9]{1,3}(?:,[0-9]{3})+(?!\S)")
# From 500 yen, and no year, month, day or code with a leading zero.
_BARE_AMOUNT = re.compile(
    r"(?!(?:199|20[0-9])[0-9](?:[01][0-9](?:[0-3][0-9])?)?$)(?:[5-9][0-9]{2}|[1-9][0-9]{3,6})"
)
# An office, an addressee or a report, after its code.
_HEADING = re.compile(r"(?:営業所|支[店社]|[部課係様殿表書帳]|御中|一覧|明細|リスト)$")


class Suspect(NamedTuple):
    """A row that may be a record. Row 0 stands for what was not looked at."""

    row: int = 0
    opens_with: str = ""
    # Of a row with no date, which is a total if the bills add up to it.
    amount: Amount | None = None
    # Its one figure opens it, and so may be a customer's number.
    may_be_id: bool = False
    # Its amount is called a total, and stands by no one bill's usage. A cover may give the summed usage too.
    is_total: bool = False
    total_usage: Amount = 0


def opening_text(row: Row) -> str:
    return next((cell_text(cell).strip() for cell in row if not is_blank(cell)), "")


def suspect(number: int, row: Row, of_contracts: bool = False) -> Suspect | None:
    return _suspect(number, row, figures_of(row), of_contracts)


def _suspect(number: int, row: Row, figures: Figures, of_contracts: bool) -> Suspect | None:
    if figures.may_be_record or (of_contracts and may_be_listed(row)):
        return Suspect(number, opening_text(row), None if figures.dates else figures.largest)
    if magnitude(figures.total) >= LEAST_AMOUNT:
        return Suspect(number, opening_text(row), figures.total, is_total=True)
    return None


class Suspects:
    """Those among rows that were left out together. Some rows look like a bill only in their company."""

    def __init__(self, of_contracts: bool) -> None:
        self.plain: list[Suspect] = []
        self._of_contracts, self._has_usage = of_contracts, False
        self._total_usage: Amount = 0
        self._leading: list[Suspect] = []

    def look_at(self, number: int, row: Row) -> bool:
        """Whether it may be a record by itself."""
        figures, opening = figures_of(row), opening_text(row)
        self._has_usage |= figures.has_usage
        self._total_usage = figures.total_usage or self._total_usage
        if found := _suspect(number, row, figures, self._of_contracts):
            self.plain.append(found)
        elif figures.only_leading and figures.words and figures.largest >= LEAST_AMOUNT:
            if _MONEY.match(narrow(opening)):
                self.plain.append(Suspect(number, opening, figures.largest))
            elif _may_be_amount(opening, row):
                self._leading.append(Suspect(number, opening, figures.largest, may_be_id=True))
        return found is not None

    def all(self) -> tuple[Suspect, ...]:
        """A total beside a usage is a slip. A number and a word are stray, unless they are in a list."""
        plain = (
            row._replace(is_total=not self._has_usage, total_usage=self._total_usage) if row.is_total else row
            for row in self.plain
        )
        strays = self._leading if len(self._leading) < _SHORTEST_LIST else []
        return tuple(sorted([*plain, *strays], key=lambda found: found.row))


def _may_be_amount(opening: str, row: Row) -> bool:
    is_heading = any(isinstance(cell, str) and _HEADING.search(narrow(cell)) for cell in row)
    return bool(_BARE_AMOUNT.fullmatch(narrow(opening))) and not is_heading


class LeftOut(NamedTuple):
    """Rows of a sheet; with no rows, the sheet; with no sheet either, the file."""

    file: str
    sheet: str
    reason: Message
    suspects: tuple[Suspect, ...] = ()
    rows: tuple[int, int] | None = None
    # Of its file, where that says what it may hold.
    role: str = ""

    @property
    def is_open(self) -> bool:
        """Whether it may hold records, so that the month cannot be called ready."""
        return bool(self.suspects)

    @property
    def row_numbers(self) -> str:
        return "-".join(map(str, dict.fromkeys(self.rows or ())))

    @property
    def place(self) -> Message:
        place = sheet_place(self.file, self.sheet)
        if self.rows:
            return msg("left.rows-in", place=place, rows=self.row_numbers)
        return msg("label.plain", value=place)

    @property
    def warning(self) -> Message:
        if self.reason.key == REFUSED:
            return self.reason
        kind = "rows" if self.rows else "sheet" if self.sheet else "file"
        source = f"{f'[{self.sheet}]' if self.sheet else self.file} {self.row_numbers}".strip()
        remedy = msg(f"left.declare-{kind}", source=source)
        holding = msg(f"left.of-{self.role}" if has(f"left.of-{self.role}") else "left.of-any")
        return msg(f"left.open-{kind}", holding=holding, place=self.place, reason=self.reason, remedy=remedy)


class Declaration(NamedTuple):
    """Names may hold the wildcards * and ?. Rows are named by their numbers or their first cell."""

    file: str = "*"
    sheet: str = "*"
    rows: range | str | None = None
    # The pattern of the files that the mapping's row is for.
    scope: str = ""

    @classmethod
    def of(cls, kind: str, text: str) -> "Declaration":
        text = narrow(text)
        if kind == "file":
            return cls(text)
        file, sheet, rest = "", "", text
        if place := _PLACE.fullmatch(text):
            file, sheet, rest = place["file"], place["sheet"], place["rest"]
        if kind == "sheet":
            return cls(file or "*", sheet or text)
        if numbers := _ROWS.fullmatch(rest):
            rows = range(int(numbers["first"]), int(numbers["last"] or numbers["first"]) + 1)
            return cls(file or numbers["file"] or "*", sheet or "*", rows)
        return cls(file or "*", sheet or "*", rest) if rest else cls(rows=text)

    def covers(self, file: str, sheet: str, row: Suspect) -> bool:
        if not (fits(base_name(file), self.file) or fits(file, self.file)):
            return False
        if not fits(sheet, self.sheet) or (self.scope and not fits_file(file, self.scope)):
            return False
        if isinstance(self.rows, str):
            return row.row > 0 and fits(row.opens_with, self.rows)
        return self.rows is None or (row.row > 0 and row.row in self.rows)


@dataclass(frozen=True)
class Irrelevant:
    """What the mapping declares to hold nothing that is to be checked."""

    declarations: Sequence[Declaration] = ()

    def covers(self, file: str, sheet: str = "", row: Suspect | None = None) -> bool:
        return any(each.covers(file, sheet, row or Suspect()) for each in self.declarations)

    def applied(self, left_out: Iterable[LeftOut]) -> list[LeftOut]:
        kept = []
        for left in left_out:
            suspects = tuple(row for row in left.suspects if not self.covers(left.file, left.sheet, row))
            reason = msg("left.declared") if left.suspects and not suspects else left.reason
            kept.append(left._replace(suspects=suspects, reason=reason))
        return kept
