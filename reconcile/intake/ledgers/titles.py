"""What titles, headings and a sheet's name say of the rows below: the year, the month, the site."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from datetime import date
from itertools import pairwise

from reconcile.core.months import Month, month_of
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tables import dates
from reconcile.intake.tables.figures import figures_of
from reconcile.intake.tables.file_patterns import base_name
from reconcile.intake.tables.headers import HeaderFinder
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.values import Refusal

CONTRACT_FIGURES = ("meters", "contract_max", "contract_annual")
_LABELLED = (*IDENTITY, "utility", "tariff", "billing_month", *CONTRACT_FIGURES)
_APRIL = 4
_Y = rf"(?<![0-9A-Za-z])(?P<year>{dates.YEAR})"
_DAY = re.compile(rf"{_Y}\s*[-/.年]\s*\d+\s*[-/.月]\s*\d+(?![\d年])日?|\d+月\d+日", re.IGNORECASE)
_YEAR_MONTH = re.compile(
    rf"{_Y}\s*(?:年\s*|[-/._]|(?<=\d{{4}}))(?P<month>1[0-2]|0?[1-9])(?![\d期])", re.IGNORECASE
)
_FISCAL = re.compile(rf"{_Y}\s*年度|FY\s*(?P<western>\d{{4}})", re.IGNORECASE)
_CALENDAR = re.compile(rf"{_Y}\s*(?:年|$)", re.IGNORECASE)
_BARE_MONTH = re.compile(r"(?<!\d)(1[0-2]|0?[1-9])\s*月")
# A sentence, or the day on which the sheet was made, says nothing of the bills.
_ASIDE = re.compile(r"^[※*注]|[。はがをに]|作成|出力|印刷|発行|更新|改定|現在|時点|前年|比較")
_BREAKS = re.compile(r"[\s【】\[\]()<>「」■●◆○:/_]+")
_SITE = re.compile(
    r".+(?:[店館校園院寮棟]|工場|[業務張究育役]所|[本支]社|支所|庁舎|ビル|センター|ホテル|倉庫)"
)
_NO_SITE = re.compile(r"[全各他]\w{1,3}")
_READING_MONTH = re.compile(r"(?<![回前次])検針(?:年?月(?!日)|分)|\d\s*月\s*\(?検針(?![日値])")
_UTILITY = re.compile(r"\D{2,}?(?:(?:ガス|瓦斯)(?:水道局|局)?|エナジー)(?:株式会社)?")
# What is said of gas, and is no company's name.
_NO_UTILITY = re.compile(
    r"(?:都市|LP|プロパン|天然|.*(?:店舗?|施設|拠点|社宅|[各全自当本支]社|月次|毎月|年間|電気|水道|[別用分のと]))ガス"
)
_AFTER_A_NUMBER = re.compile(r"\d+(?:年度?|月分?|日)?|[上下]半?期|[\W_]+")
_ANY_SHEET = re.compile(
    r"(?:sheet|table|page|シート|ページ|表)?[\s\d]*|.*(?:明細|一覧|データ|続き|請求|台帳|実績).*", re.I
)


def is_utility(word: str) -> bool:
    return bool(_UTILITY.fullmatch(word)) and not _NO_UTILITY.fullmatch(word)


def site_in(text: str) -> str | None:
    names = {word for word in _BREAKS.split(text) if _SITE.fullmatch(word) and not _NO_SITE.fullmatch(word)}
    return names.pop() if len(names) == 1 else None


def utility_in(name: str) -> str | None:
    """Return the utility that opens a word of a file's name: 試験ガス in 10月分試験ガス明細.csv."""
    words = _AFTER_A_NUMBER.split(narrow(name))
    found = (match[0] for word in words if (match := _UTILITY.match(word)))
    return next((utility for utility in found if not _NO_UTILITY.fullmatch(utility)), None)


def _heading(line: str) -> str | None:
    """Among a table's rows, a word by itself names those below."""
    words = list(filter(None, _BREAKS.split(line)))
    is_name = len(words) == 1 and not re.search(r"\d[年月]|^以[上下]|半期|続き|^\W+$", words[0])
    return words[0] if is_name and not _ANY_SHEET.fullmatch(words[0]) else None


class Titles:
    """Later titles outrank earlier ones, as a heading does the title of its sheet."""

    def __init__(self, finder: HeaderFinder, file: str, sheet: str) -> None:
        self._finder = finder
        # The first of the twelve months in which a month with no year falls.
        self.first_month: Month | None = None
        self.labelled: dict[str, object] = {}
        # Known by its form alone, such as 一号店 or 試験ガス.
        self.named: dict[str, object] = {}
        self._month: Month | int | None = None
        stem = narrow(base_name(file)).rpartition(".")[0]
        # It is only a hint: the sheet's name outranks the file's, and a title both.
        self.utility = utility_in(sheet) or utility_in(stem)
        # Whether any of them says that the months are those of the readings.
        self.name_reading_months = False
        self.note_words([stem, sheet])
        self._read_time(stem if "年" in stem else "")
        self._month = self._month if "月分" in stem else None
        # Excel names a copy "一号店 (2)".
        name = re.sub(r"\s*\(\d+\)$", "", narrow(sheet))
        self._of_sheet = self._read_time(name)
        self.sheet_name = None if self._of_sheet or _ANY_SHEET.fullmatch(name) else name
        if self.sheet_name and _CALENDAR.fullmatch(name.removesuffix("度")):
            self.sheet_name = None

    @property
    def month(self) -> Month | None:
        if isinstance(self._month, int):
            return self.first_month.next_numbered(self._month) if self.first_month else None
        return self._month

    def after(self, rows: Iterable[Row]) -> "Titles":
        """Return a copy that has also read these rows above a header."""
        titles = deepcopy(self, {id(self._finder): self._finder})
        titles._read_top(rows)
        return titles

    def _read_top(self, rows: Iterable[Row]) -> None:
        # A sheet copied from last month's may have kept its title, so its name and its title must agree.
        named, self._of_sheet = self._of_sheet, None
        for row in rows:
            self.read(row)
        both = [m.number if isinstance(m, Month) else m for m in (named, self._month)]
        both_dated = isinstance(named, Month) and isinstance(self._month, Month)
        if named and (both[0] != both[1] or (both_dated and named != self._month)):
            self._month = None
        elif isinstance(named, Month):
            self._month = named

    def note_words(self, cells: Row) -> None:
        """Note whether these titles or headings speak of reading months."""
        texts = (narrow(cell[:200]) for cell in cells if isinstance(cell, str))
        self.name_reading_months |= any(map(_READING_MONTH.search, texts))

    def read(self, row: Row, among_rows: bool = False) -> None:
        cells = [cell for cell in row if not is_blank(cell)]
        labelled = dict(self._pairs(cells))
        if not labelled and figures_of(row).may_be_record:
            return
        self.note_words(cells)
        texts = [narrow(cell_text(cell))[:200] for cell in cells if not isinstance(cell, date)]
        plain = [
            text
            for before, text in pairwise(["", *texts])
            if not _ASIDE.search(text) and not _ASIDE.search(before[-4:])
        ]
        line = " ".join(plain)
        self._read_time(re.sub(r"(?<=\d) (?=[年月])", "", line))
        if len(cells) == 1 and isinstance(cells[0], date) and cells[0].day == 1:
            self._month = month_of(cells[0])
        if isinstance(month := labelled.pop("billing_month", None), Month):
            self._month = month
        site = site_in(line) or (_heading(line) if among_rows and len(cells) == 1 and not labelled else None)
        if any(
            self.labelled.get(key, value) != value for key, value in labelled.items() if key in IDENTITY
        ) or (site and self.named.get("site", site) != site):
            for key in (*IDENTITY, *CONTRACT_FIGURES):
                self.labelled.pop(key, None)
        self.labelled |= labelled
        utilities = [word for word in _BREAKS.split(line) if is_utility(word)]
        self.utility = (not among_rows and utility_in(line)) or self.utility
        self.named |= {
            key: name for key, name in (("site", site), ("utility", "".join(utilities[:1]))) if name
        }

    def _pairs(self, cells: list[object]) -> Iterator[tuple[str, object]]:
        """店舗名: 一号店, in one cell or in two."""
        words: list[object] = []
        for cell in cells:
            text = narrow(cell)[:200] if isinstance(cell, str) else ""
            words += filter(None, re.split(r"\s*:\s*|\s+(?=\S+:)", text)) if ":" in text else [cell]
        claims = [self._finder.claim(word[:100]) if isinstance(word, str) else None for word in words]
        for at, claim in enumerate(claims[:-1]):
            if claim and claim[0] in _LABELLED and not claims[at + 1]:
                with suppress(Refusal):
                    if value := self._finder.schema.by_key[claim[0]].parse(words[at + 1]):
                        yield claim[0], value

    def _read_time(self, text: str) -> Month | int | None:
        text = _DAY.sub(" ", text)
        fiscal = {dates.year_of(match["year"] or match["western"]) for match in _FISCAL.finditer(text)}
        text = _FISCAL.sub(" ", text)
        dated = [
            Month(year, int(match["month"]))
            for match in _YEAR_MONTH.finditer(text)
            if (year := dates.year_of(match["year"]))
        ]
        text = _YEAR_MONTH.sub(" ", text)
        bare = [int(number) for number in _BARE_MONTH.findall(text)]
        years = {dates.year_of(match["year"]) for match in _CALENDAR.finditer(text)} - {None}
        if len(dated) + len(bare) > 1 and dated:
            self.first_month = dated[0]
        elif fiscal or years:
            year, *others = fiscal or years
            self.first_month = Month(year, _APRIL if fiscal else 1) if year and not others else None
        months: list[Month | int] = [*dated, *bare]
        if months:
            self._month = months[0] if len(months) == 1 else None
        return self._month if months else None
