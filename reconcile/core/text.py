"""Japanese names and headers: keys that are equal for the spellings of one."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_NUMERALS = str.maketrans("一二三四五六七八九", "123456789")
_ORDINAL = re.compile(r"第?([0-9一二三四五六七八九])種")
_DECORATION = re.compile(r"[\s・·()<>〈〉「」\[\]【】\u200b\ufeff]")
_COMPANY = re.compile(r"株式会社|有限会社|合同会社|\((?:株|有)\)")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def narrow(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip(" \t\r\n\u200b\ufeff")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Equal for spellings of one name: 第２種, 2種 and 第二種."""
    folded = _DECORATION.sub("", narrow(name)).casefold()
    return _ORDINAL.sub(lambda match: match[1].translate(_NUMERALS) + "種", folded)


def short_company(name: str) -> str:
    return _COMPANY.sub("", narrow(name)).strip()


@lru_cache(maxsize=4096)
def company_key(name: str) -> str:
    return name_key(short_company(name)).replace("瓦斯", "ガス")


def supply_name(customer: str | None, site: str | None, department: str | None) -> str | None:
    """Return what a report calls a supply: its site, its department, and its customer if that is another."""
    if not (site or department):
        return customer or None
    if customer and site and customer.split()[-1:] == [site]:
        customer = customer.rpartition(site)[0].strip()
    named = f"{site or ''}({department})" if department else site
    is_repeated = customer and site and name_key(customer) in name_key(site)
    return " ".join(filter(None, (named, None if is_repeated else customer))) or None


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """A suggestion for a message. Nothing is ever matched by similarity."""
    import difflib

    by_key = {name_key(choice): choice for choice in choices}
    found = difflib.get_close_matches(name_key(word[:100]), by_key, n=1, cutoff=0.5)
    return by_key[found[0]] if found else None


def printable(text: str) -> str:
    """Control characters made visible, so that a cell cannot steer the terminal."""
    return text if text.isprintable() else _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


_UNIT = r"円|yen|m3|m3/h|m3/時|円/m3|円/t|円/トン|円/月|日|日間|個|台|時間|h|t|トン|%|税込み?|単位:円|単位:m3"


_UNITS = rf"(?:{_UNIT})(?:[・,、](?:{_UNIT}))*"


_BRACKETED_UNIT = re.compile(rf"[(\[〔【]{_UNITS}[)\]〕】]|税込み?$|m3$")


_NOISE = re.compile(r"[\s_\-・()\[\]〔〕【】*※.:ごおの御\u200b\ufeff]")


@lru_cache(maxsize=8192)
def header_key(header: str) -> str:
    """Equal for spellings of one header. 税抜 and 千円 stay, because they change what a column means."""
    name = re.sub(r"\s", "", narrow(header.replace("_x000D_", ""))).casefold()
    name = _NOISE.sub("", _BRACKETED_UNIT.sub("", name))
    return name.replace("様", "さま").replace("メーター", "メータ").replace("支払い", "支払")


def is_unit(header: str) -> bool:
    return bool(re.fullmatch(rf"[(\[]?{_UNITS}[)\]]?", narrow(header).casefold()))


def without_unit(header: str) -> str:
    return re.sub(rf"\s|[(\[]{_UNITS}[)\]]", "", narrow(header))


@lru_cache(maxsize=1024)
def table_letter(name: str) -> str:
    """Return a table's name for a sentence that says 料金表 or "table" before it."""
    return re.sub(r"(?i)^(?:料金表|table\b)\s*(?=\S)", "", name)


def table_key(name: str) -> str:
    """Equal for B, B表, B料金 and 料金表B."""
    return re.sub("^(?:適用)?(?:料金表?|table|区分|表):?|(?:料金表?|表|区分)$", "", name_key(name))
