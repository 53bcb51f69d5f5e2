"""Numbers, ids and words in cells. Each parser gives the right value, None for a blank, or a refusal."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from decimal import Decimal
from typing import TypeVar

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.text import name_key, narrow, nearest
from reconcile.intake.formats.cells import cell_text

T = TypeVar("T")

_NOTHING = frozenset({"", "-", "--", "---", "−", "‐", "―", "—", "–", "ー", "該当なし"})
_LONGEST_NOTHING = max(map(len, _NOTHING))
_DASHES = "-−‐‑‒–—―ー"
_MINUS = f"{_DASHES}△▲"
_DIGITS = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"
# A receipt closes an amount, so that no digit can be added. With no yen sign, a last dash is a minus.
_CLOSED = re.compile(rf"(?:[¥\\]\s*|金)([0-9,]+)円?(?:\.?[{_DASHES}]|也)")
_NOT_YET = re.compile(
    "未(?:入金?|払い?|支払い?|納付?|収[納金]?|領収|回収|引き?落と?し?|振[替込]|決済|済|了)?|(?:入金|支払い?|引き?落と?し?|振[替込])"
    "(?:待ち?|前|予定|なし|未済)|なし|無し?|unpaid|notpaid|notyet|pending|none"
)
_LARGEST = 10**12
_MOST_DECIMALS = 6
_SAFE_ID = 10**15
_SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?E\+[0-9]+", re.IGNORECASE)
# NFKC would turn these into plain digits: 10² is not 102.
_NOT_DIGITS = re.compile(r"(?<![mｍMＭ])[²³]|[¹⁰⁴-⁹₀-₉①-⒛]")
_REMARK = re.compile(r"(.*[0-9].*?)\s*[(\[〔【]\s*([^()\[\]]+?)\s*[)\]〕】]")
_CLOSING = tuple(")]〕】")
_LONGEST_FIGURE, _LONGEST_REMARKED = 60, 100
# Remarks that cannot change a value: the days that it covers, and the usage band that it belongs to.
DAY_COUNT = r"[0-9]{1,3}\s*日[間分]?"
_BAND = r"(?:料金表)?\s*[A-H]\s*(?:表|料金)?"
_WITH_TAX = r"(?:消費)?税等?込み?|内税|(?:内|うち)\s*(?:消費)?税等?(?:相当)?額?[\s:]*[¥\\]?[0-9,]+円?"


class Refusal(Exception):
    def __init__(self, key: str, **arguments: str | tuple[str, ...] | Message) -> None:
        self.message = msg(key, **arguments)


class DamagedId(str):
    """Too long for the number that it was stored as, so its last digits are lost."""

    __slots__ = ()


def is_nothing(cell: object) -> bool:
    return isinstance(cell, str) and narrow(cell).strip() in _NOTHING


def is_not_yet(cell: object) -> bool:
    """Tell whether a cell says in words that there is no amount so far, as 未入金 does."""
    return isinstance(cell, str) and bool(_NOT_YET.fullmatch(name_key(cell)))


def narrow_digits(text: str) -> str:
    return text if _NOT_DIGITS.search(text) else narrow(text).strip()


def without_remarks(text: str, harmless: str) -> str:
    """Return the text less the brackets at its end, as far as what they say fits the pattern."""
    while text.endswith(_CLOSING) and len(text) <= _LONGEST_REMARKED and (match := _REMARK.fullmatch(text)):
        if not re.fullmatch(harmless, match[2]):
            break
        text = match[1]
    return text


@dataclass(frozen=True)
class Number:
    """`unit` is a pattern for what may follow the digits."""

    unit: str
    money: bool = False
    signed: bool = False
    whole: bool = False
    positive: bool = False
    # Trailing zeros are kept where it matters how many decimals a bill showed.
    as_shown: bool = False
    # Text that may as well have a point between its thousands.
    ambiguous: re.Pattern[str] | None = None
    # Excel stores a typed 3% as 0.03, so a percentage below this needs its sign.
    least_percent: Amount = 0
    # Words such as 未入金 are blanks.
    may_be_unpaid: bool = False
    # A pattern for what may be said in brackets after it. Any other remark is refused.
    remarks: str = field(default="", compare=False)

    def __call__(self, cell: object) -> Amount | None:
        if type(cell) is float and 0 < cell < _LARGEST and cell.is_integer():
            return int(cell)  # Nearly every cell of a workbook.
        if type(cell) is str and cell.isascii() and cell.isdigit() and len(cell) < 12 and cell[0] != "0":
            return int(cell)  # And of a CSV.
        if is_nothing(cell) or (self.may_be_unpaid and is_not_yet(cell)):
            return None
        value = self._read(cell)
        if not -_LARGEST < value < _LARGEST:
            raise Refusal("cell.too-large")
        if isinstance(value, Decimal):
            places = -int(value.as_tuple().exponent)
            if places > _MOST_DECIMALS:
                value = _without_noise(value)
            if value == int(value) and not (self.as_shown and 1 < places <= _MOST_DECIMALS):
                value = int(value)
        if value < 0 and not self.signed:
            raise Refusal("cell.negative")
        if self.least_percent:
            self.require_sign(value, cell)
        if self.positive and value == 0:
            raise Refusal("cell.zero")
        if self.whole and not isinstance(value, int):
            raise Refusal("cell.not-whole")
        return value

    def require_sign(self, value: Amount, cell: object) -> None:
        if 0 < magnitude(value) < self.least_percent and "%" not in narrow(cell_text(cell)):
            raise Refusal("notices.stored-percent", value=str(value))

    def _read(self, cell: object) -> Amount:
        if isinstance(cell, str):
            return self._read_text(narrow_digits(cell))
        if isinstance(cell, date | time | timedelta):
            raise Refusal("cell.date-for-number")
        if isinstance(cell, bool) or not isinstance(cell, int | float | Decimal):
            raise Refusal("cell.not-number")
        if isinstance(cell, int):
            return cell
        if not math.isfinite(cell):
            raise Refusal("cell.not-number")
        return Decimal(str(cell))

    def _read_remarked(self, text: str) -> Amount:
        match = _REMARK.fullmatch(text) if len(text) < _LONGEST_FIGURE else None
        if match is None:
            raise Refusal("cell.not-number")
        value = self._read_text(match[1])
        if not re.fullmatch(self.remarks, match[2]):
            raise Refusal("cell.remark", remark=match[2])
        return value

    def _read_text(self, text: str) -> Amount:
        if self.money and (receipt := _CLOSED.fullmatch(text)):
            text = receipt[1]
        if self.money and not self.as_shown and re.fullmatch(r"[0-9]{1,3}\.[0-9]{3}", text):
            raise Refusal("cell.not-number")  # 8.021 is more likely thousands than yen.
        if self.ambiguous and (match := self.ambiguous.match(text)):
            thousands, decimal = match[0].replace(".", ""), match[0].rstrip("0").rstrip(".")
            exact = decimal if decimal != match[0] else f"{decimal}0"
            raise Refusal("left.thousands", thousands=thousands, decimal=exact)
        if re.fullmatch(r"[0-9]{1,12}\.[0-9]{1,20}", text):
            return Decimal(text)
        yen = r"(?:[¥\\]|JPY)?" if self.money else ""
        sign = f"[{_MINUS}+]?"
        pattern = rf"(\(?)\s*({sign})\s*{yen}\s*({sign})\s*({_DIGITS})(-?)\s*(?:{self.unit})?\s*(\)?)"
        match = re.fullmatch(pattern, text, re.IGNORECASE) if len(text) < _LONGEST_FIGURE else None
        if match is None:
            return self._read_remarked(text)
        opened, before, after, digits, trailing, closed = match.groups()
        signs = opened + before + after + trailing
        if len(signs) > 1 or bool(opened) != bool(closed) or (trailing and re.search(r"[¥\\]|\.-", text)):
            raise Refusal("cell.not-number")
        value = Decimal(digits.replace(",", ""))
        return value.copy_negate() if signs not in ("", "+") else value


def _without_noise(value: Decimal) -> Decimal:
    """8020.999999999 is a float's way of saying 8021."""
    return Decimal(f"{value:.{_MOST_DECIMALS}f}".rstrip("0"))


def with_tax(number: Number) -> Number:
    """Return the parser for a column that includes tax, where a cell may say so."""
    return replace(number, remarks=f"{number.remarks}|{_WITH_TAX}")


_M3 = "m3|m\\^3|立方メートル|立米"
yen = Number("円|yen", money=True, signed=True)
price = Number("円|yen", money=True)
payment = replace(yen, may_be_unpaid=True)
shown_yen = replace(yen, as_shown=True, remarks=f"{_BAND}|{DAY_COUNT}")
unit_price = Number(f"(?:円|yen)?(?:/(?:{_M3}))?", money=True, signed=True, as_shown=True, remarks=_BAND)
per_tonne = Number("円|円/t|円/トン", money=True)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
volume = Number(_M3, ambiguous=_THOUSANDS)
# Billing systems print a whole usage as 52.000, and a meter's dial shows litres.
signed_volume = Number(
    _M3,
    signed=True,
    ambiguous=re.compile(r"[1-9][0-9]{0,2}\.(?!000)[0-9]{3}(?![0-9])"),
    remarks=f"{DAY_COUNT}|{_BAND}|実測",
)
index = Number(_M3, remarks="[0-9]{1,2}[/月][0-9]{1,2}日?|実測")
flow = Number(f"(?:{_M3})(?:/h|/時)?", ambiguous=_THOUSANDS)
hours = Number("時間|h")
days = Number("日|日間|days", whole=True, signed=True)
count = Number("個|台|基|件", whole=True, positive=True)
how_many = replace(count, positive=False)
signed_count = replace(how_many, signed=True)
unsigned_unit_price = replace(unit_price, signed=False)
tonnes = Number("t|トン", positive=True)
figure = Number(f"円|{_M3}|日|%|MJ", money=True, signed=True, as_shown=True)
percent = Number("%", least_percent=Decimal("0.2"))
# For the columns of format 1, whose files must still load. A small figure there draws a warning.
any_percent = Number("%")


def text(cell: object) -> str | None:
    if isinstance(cell, str) and len(stripped := cell.strip()) > _LONGEST_NOTHING:
        return stripped
    return None if is_nothing(cell) else cell_text(cell).strip()


def times(cell: object) -> Amount | None:
    """Read how many times more, which is above 1."""
    value = Number("倍|x|times")(cell)
    if value is not None and value <= 1:
        raise Refusal("usage.not-above-one")
    return value


def identifier(cell: object) -> str | None:
    if isinstance(cell, str):
        name = narrow(cell).strip()
        if name in _NOTHING:
            return None
        return DamagedId(name) if "+" in name and _SCIENTIFIC.fullmatch(name) else name
    if isinstance(cell, bool) or not isinstance(cell, int | float | Decimal) or not math.isfinite(cell):
        raise Refusal("cell.not-id")
    return DamagedId(cell_text(cell)) if isinstance(cell, float) and cell >= _SAFE_ID else cell_text(cell)


def one_of(spellings: Mapping[T, str]) -> Callable[[object], T | None]:
    """Each value's spellings are separated by spaces, the usual one first."""
    known = {name_key(word): value for value, words in spellings.items() for word in words.split()}
    usual = tuple(words.split()[0] for words in spellings.values())

    def parse(cell: object) -> T | None:
        word = cell_text(cell)
        if name_key(word) in known:
            return known[name_key(word)]
        if is_nothing(cell):
            return None
        if close := nearest(word, " ".join(spellings.values()).split()):
            raise Refusal("cell.near-word", nearest=close, choices=usual)
        raise Refusal("cell.unknown-word", choices=usual)

    return parse


flag = one_of(
    {
        True: "有 あり 有り ○ 〇 ◯ ● ◎ 1 1.0 TRUE はい yes y 該当 対象 ✓ ✔ レ",
        False: "無 なし 無し × ✕ 0 0.0 FALSE いいえ no n 非該当 対象外",
    }
)
