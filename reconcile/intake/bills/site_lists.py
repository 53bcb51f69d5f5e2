"""What an office's own list of sites holds beside gas: other services' columns, and remarks for values."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from reconcile.core.text import header_key, name_key, narrow, short_company
from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.formats.cells import Merge, Row, cell_text, is_blank
from reconcile.intake.ledgers.titles import is_utility
from reconcile.intake.tables.headers import BY_USER, IGNORE, Header, HeaderFinder, Renaming
from reconcile.intake.tables.records import Record

_GAS = re.compile("ガス|瓦斯|gas")
_GAS_AFFIX = re.compile("^(?:都市)?ガス|(?:都市)?ガス$")
# Too vague by themselves, these are clear after ガス.
_OF_GAS_ONLY = {"契約": "tariff", "プラン": "tariff", "番号": "顧客番号", "no": "顧客番号", "会社": "utility"}
_OTHER_SERVICE = re.compile("電[気力]|水道|electric|water")
_PROVIDER = re.compile(".*(?:会社|事業者|局|供給[元者]|契約先|company)名?|[上下]*水道|電[気力]")
_LEASE = re.compile("賃貸|賃借|賃料|家賃|貸主|家主")
# Electricity, water and a lease have these too.
_OF_A_TERM = ("signed", "start", "end")
_OF_A_SERVICE = (
    *("customer_id", "supply_point", "tariff", "meters", "contract_max", "contract_annual"),
    *("direct_debit", "payment_method", "options", *_OF_A_TERM),
)
# Of two columns for one of these, the first will do.
_DESCRIPTIVE = ("site", "site_code", "department", "customer_name", "opened", "closed")

_UNKNOWN = re.compile(
    r"有り?|あり|[○〇]|都市ガス|13a|未[定契確記].*|不明|(?:確認|申請|調査|手続き?|申込み?)中|要確認|tb[ad]|n/?a|\?+"
)
_NO_GAS = re.compile(r"なし|無し?|×|none|対象外|(?:未|不)使用|使用なし|契約なし")
_NO_CITY_GAS = re.compile(r"オール電化|ガス(?:契約)?(?:なし|無|[未不]使用)|^lpg?(?:ガス)?$|lpガス|プロパン")
_STATE = re.compile("状態|状況|ステータス|区分|備考|メモ|ガス|status")
_WHEN = "[-0-9rh令和平成年月日末度/.にでをもって]*"
_SITES = "(?:店舗?|拠点|施設|事業所|分)?(?:一覧|リスト)?"
_PLACE = "[店所園校館院業室設場局寮]"
_RUNNING = "(?:営業|運営|事業|稼働|供用|サービス)"
_OPENS = f"開{_PLACE}|開栓|出店|オープン|{_RUNNING}開始|open(?:ed|ing)?"
_CLOSES = (
    f"[閉廃退]{_PLACE}|閉[鎖栓]|[廃休]止|退去|撤退|クローズ|{_RUNNING}(?:終了|[廃休]止)|clos(?:ed?|ing|ure)"
)
_RESTS = f"休{_PLACE}"
_IDLE = {
    "opened": re.compile(rf"{_WHEN}(?:新店|新規)?(?:{_OPENS}|新店)(?:予定|準備中?|前){_SITES}|準備中"),
    "closed": re.compile(
        rf"{_WHEN}(?:一時|改装)?(?:{_CLOSES}|{_RESTS}|解約済)(?:済み?|中|し(?:まし)?た)?{_SITES}{_WHEN}。?"
    ),
}
_IDLE_FOR_A_DATE = {
    "opened": re.compile("予定|未定|準備"),
    "closed": re.compile("^(?!.*(?:なし|未|予定|無休)).*(?:閉|休|済|廃|撤退|退店)"),
}
_WHOSE = "(?:店舗|施設|事業所|拠点|(?:都市)?ガス)?"
_DAY = "(?:年月日?|日付?|月|時期|date|day)"
_DAY_HEADERS = {
    "opened": re.compile(f"{_WHOSE}(?:{_OPENS})(?:予定)?{_DAY}(?:予定|ガス)?"),
    "closed": re.compile(f"{_WHOSE}(?:{_CLOSES}|{_RESTS}開始|最終営業)(?:予定)?{_DAY}(?:予定|ガス)?"),
}
# Any kind of place with 名 or コード, such as 園名 and 工場コード, but for a bank's or a supplier's branch.
_A_SITE = (
    "(?!.*(?:銀行|金融|口座|振[込替]|引き?落|取[扱引次]|販売|代理|担当|管轄|請求|送付|ガス|電[気力]|水道|住所|旧))"
    ".{0,6}(?:[店所園校館院室場寮棟舎]|施設|拠点|物件|建物|ビル|ホテル|ホーム|センター|クリニック)"
)
_SITE_HEADERS = {
    "site": re.compile(f"{_A_SITE}の?(?:名称?|名前)"),
    "site_code": re.compile(f"{_A_SITE}(?:コード|番号|no|cd|id)"),
}
# These mean the same where a cell holds a date. 休館日 may as well hold 月曜, and 開店 10:00.
_IF_DATED = {
    "opened": re.compile(f"{_WHOSE}(?:{_OPENS})"),
    "closed": re.compile(f"{_WHOSE}(?:{_CLOSES}|{_RESTS}{_DAY}?)"),
    "reopened": re.compile(f"{_WHOSE}(?:{_RUNNING}?再(?:開|{_OPENS})|(?:{_RESTS}|休止)終了)(?:予定)?{_DAY}?"),
}
_MAY_MEAN = {
    "closed": re.compile(
        "[閉廃退撤休]|終了|解約|[停中]止|移転|売却|譲渡|返還|明け?渡|clos|^end|end(?:date)?$"
    ),
    "opened": re.compile("開|オープン|入居|竣工|新設|open"),
}
_OF_OTHER_THINGS = re.compile(
    "点検|検査|保[守険証]|工事|改[装修]|リース|許可|研修|担当|退[職任]|定休|公開|開催"
)
_WORD_BREAKS = re.compile(r"[\s【】\[\]()<>《》「」■□●◆◇○▼▽★☆:/_・、,]+")
_AFTER_A_UTILITY = re.compile(r"(?:(?:契約|供給|請求)?分|管内|エリア|(?<=ガス)の.+)$|^\d+[.-]?")
_LABELLED_UTILITY = re.compile(r"ガス(?:会社|事業者)名?\s*:\s*(\S+)")
_OF_THE_REST = re.compile("その他|他社|以外|未定|不明|プロパン|LP|電[気力]|水道")
_JAPANESE = re.compile("[\u3041-\u30fa\u4e00-\u9fff]")
_ASIDE = re.compile(r"\s*(?:\([^()]*[\u3041-\u9fff][^()]*\)|※.*)")
_BRACKETED = re.compile("[(（【]([^()（）【】]*)[)）】]")
_NUMBER = re.compile(r"[A-Za-z]*[0-9][-0-9A-Za-z]{4,}")


_IGNORED_IN_EXPORTS, _LAST_RANK = "ignore-in-exports", 9
# The rank of a header that is known by its form, and so yields to those known by name.
_BY_RULE = 5


def for_lists(renaming: Renaming) -> Renaming:
    """Return the mapping as a list is read by it.

    A column that is not to be read in any file may well be an export's, for which the list stands in. So it
    only yields to the list's other columns, unless the mapping names the list.
    """
    headers = {name: _IGNORED_IN_EXPORTS if key == IGNORE else key for name, key in renaming.headers.items()}
    return replace(renaming, headers=headers)


class ListFinder(HeaderFinder):
    """Finds the columns of gas in a list of sites, for which one column may be enough."""

    def find(
        self, rows: Sequence[Row], merges: Sequence[Merge], will_do: Callable[[Header], bool] | None = None
    ) -> Header:
        """A word such as 店舗 alone may be a title's, so a header with more of ours outranks it."""
        header = super().find(rows, merges, lambda each: len(each.claims) > 1 and not self.unmet(each))
        if len(header.claims) > 1:
            return header
        header = super().find(rows, merges)
        at = next((claims[0][1] for claims in header.claims.values()), 0)
        below = (cell_text(row[at]) for row in rows[header.top + 1 :][:2] if at < len(row))
        # Headers that run downwards are a template's sheet of help.
        return header._replace(claims={}) if any(map(self.claim, below)) else header

    def claim(self, name: str) -> tuple[str, int] | None:
        said = self.renaming.headers.get(header_key(name))
        claim, bare = super().claim(name), _GAS_AFFIX.sub("", header_key(name))
        if claim is None and bare != header_key(name):
            claim = self.schema.by_header.get(_OF_GAS_ONLY.get(bare, bare))
        if claim is None:
            key = _first_fitting(_DAY_HEADERS | _SITE_HEADERS, header_key(name))
            claim = (key, _BY_RULE) if key else None
        if claim is None or said == IGNORE:
            return None
        return (claim[0], _LAST_RANK) if said == _IGNORED_IN_EXPORTS else claim

    def is_read_through(self, name: str) -> bool:
        """A site's header that is known by its form alone yields, since it may be a title joined to one."""
        return self.claim(name) in [(key, _BY_RULE) for key in _SITE_HEADERS]

    def _header(self, top: int, height: int, names: list[str], readings: list[list[str]]) -> Header:
        header = super()._header(top, height, names, readings)
        keys = [header_key(name[:200]) for name in names]
        providers = {at for _, at in header.claims.get("utility", ())}
        owners = list(_owners(keys, providers))
        numbers = (at for key in ("customer_id", "tariff") for _, at in header.claims.get(key, ()))
        # Where the companies stand side by side, the columns after them belong to none.
        is_grouped = (
            not providers or any(owners[at] == "gas" for at in numbers) or max(providers) == len(keys) - 1
        )
        claims = {}
        for key, found in header.claims.items():
            if found[0][0] != BY_USER and key in (*_OF_A_SERVICE, "utility"):
                foreign = {"other"} if is_grouped and key != "utility" else set()
                foreign |= {"lease"} if key in _OF_A_TERM else set()
                own = [(rank, at) for rank, at in found if _GAS.search(keys[at]) or owners[at] not in foreign]
                found = [claim for claim in own if _GAS.search(keys[claim[1]])] or own
            if found:
                claims[key] = found[:1] if key in _DESCRIPTIVE else found
        return header._replace(claims=claims)


def _owners(headers: Sequence[str], gas_providers: set[int]) -> Iterator[str]:
    """Yield whose each column is, going by the last one before it that names a company or a lease."""
    owner = ""
    for at, header in enumerate(headers):
        if at in gas_providers or _GAS.search(header):
            owner = "gas"
        elif _OTHER_SERVICE.search(header):
            # A list that writes 電気 in each such header has no need to group them.
            owner = "other" if _PROVIDER.fullmatch(header) else ""
        elif _LEASE.search(header):
            owner = "lease"
        yield owner


def is_of_another_service(sheet: str) -> bool:
    key = name_key(sheet)
    return bool(_OTHER_SERVICE.search(key) and not _GAS.search(key))


@lru_cache(maxsize=4096)
def stated(text: str | None) -> str | None:
    """Return a utility's or a contract's name, unless the cell only says that there is none."""
    key = name_key(text or "")
    return (
        None
        if not key or _UNKNOWN.fullmatch(key) or _NO_GAS.fullmatch(key) or _NO_CITY_GAS.fullmatch(key)
        else text
    )


def numbers_in(text: str | None) -> list[str]:
    """Return the customer numbers in a site's cell: none for a remark, and one for each meter."""
    if text and text.replace("-", "").isdecimal():
        return [text]
    plain = _ASIDE.sub("", text or "")
    if not stated(plain) or (_JAPANESE.search(plain) and not re.search("[0-9]{3}(?![0-9]*[年/])", plain)):
        return []
    several = _NUMBER.findall(plain)
    if len(several) > 1 and re.search(r"[\n,、/・]", plain):
        return several
    return [text if text and plain == text else plain]


def remarks_in(record: Record, unread: Mapping[int, object]) -> dict[str, str]:
    """Return the words under headers such as 状態 and 備考, both as their keys."""
    texts = ((header_key(record.layout.headers[at]), cell) for at, cell in unread.items())
    return {h: name_key(cell[:200]) for h, cell in texts if isinstance(cell, str) and _STATE.search(h)}


def has_no_city_gas(record: Record, remarks: Mapping[str, str], is_numbered: bool) -> bool:
    """Tell whether it says so, in place of a number, a utility or a contract, or in a remark."""
    of_gas = [text for header, text in remarks.items() if _GAS.search(header)]
    of_gas += (name_key(record.get(key) or "") for key in ("utility", "tariff"))
    if is_numbered:
        return any(map(_NO_CITY_GAS.search, of_gas))
    of_gas.append(name_key(record.get("customer_id") or ""))
    return any(map(_NO_GAS.fullmatch, of_gas)) or any(map(_NO_CITY_GAS.search, (*of_gas, *remarks.values())))


def changes_in_words(record: Record, remarks: Mapping[str, str], headings: Sequence[str]) -> dict[str, str]:
    """Return the words that say that the site has closed, under `closed`, or has yet to open: `opened`."""
    asides = _BRACKETED.findall(" ".join((record.get("site") or "", *headings)))
    words = (*(name_key(heading).lstrip("■□●◆◇○▼▽★☆") for heading in headings), *asides, *remarks.values())
    found = {}
    for key, pattern in _IDLE.items():
        in_its_place = record.get(key)
        if isinstance(in_its_place, str) and _IDLE_FOR_A_DATE[key].search(in_its_place):
            found[key] = in_its_place
        elif said := next(filter(pattern.fullmatch, words), None):
            found[key] = said
    return found


def _first_fitting(patterns: Mapping[str, re.Pattern[str]], name: str) -> str | None:
    return next((key for key, pattern in patterns.items() if pattern.fullmatch(name)), None)


@lru_cache(maxsize=1024)
def day_under(header: str) -> str | None:
    """Return what a date in an unread column is: `opened`, `closed` or `reopened`; with `?` if it may be."""
    name = header_key(header[:200])
    if known := CONTRACTS.by_header.get(name) or CONTRACTS.by_header.get(_GAS_AFFIX.sub("", name)):
        return known[0] if known[0] in _DAY_HEADERS else None
    if key := _first_fitting(_DAY_HEADERS, name) or _first_fitting(_IF_DATED, name):
        return key
    if any(other.search(name) for other in (_OTHER_SERVICE, _LEASE, _OF_OTHER_THINGS)):
        return None
    return next((f"{key}?" for key, pattern in _MAY_MEAN.items() if pattern.search(name)), None)


class Headed(NamedTuple):
    """A row, with the last heading above it and the utility under whose name it stands."""

    record: Record
    heading: str
    utility: str | None


def under_headings(records: Sequence[Record]) -> Iterator[Headed]:
    """Yield the rows that are no utility's heading. A heading outranks a title, and that the sheet's name."""
    for sheet, own in groupby(records, key=lambda record: record.layout.sheet):
        rows = [(record, _headings_at(record)) for record in own]
        is_by_utility = any(_utility_in(line) for _, lines in rows[1:] for line in lines)
        heading, utility = "", _utility_in(sheet)
        for record, lines in rows:
            if lines:
                heading, named = lines[-1], next(filter(None, map(_utility_in, reversed(lines))), None)
                if named or _OF_THE_REST.search(heading) or is_by_utility:
                    utility = named or (None if _OF_THE_REST.search(heading) else _utility_in(sheet))
            if not _is_utilitys_heading(record):
                yield Headed(record, heading, utility)


def _headings_at(record: Record) -> list[str]:
    """Return the lines above it but for footnotes, and itself if it is a heading in a column of names."""
    rows = [*record.above, record.cells] if _is_utilitys_heading(record) else record.above
    lines = (narrow(" ".join(cell_text(cell) for cell in row if not is_blank(cell)))[:200] for row in rows)
    return [line for line in lines if line and not re.search("^[※*注]|。", line)]


def _is_utilitys_heading(record: Record) -> bool:
    filled = [cell for cell in record.cells if not is_blank(cell)]
    return len(filled) == 1 < len(record.layout.columns) and bool(_utility_in(cell_text(filled[0])[:200]))


def _utility_in(line: str) -> str | None:
    """Return the one utility that is a word of it. ホームガス契約一覧 names none."""
    if labelled := _LABELLED_UTILITY.search(narrow(line)):
        return stated(labelled[1])
    words = (_AFTER_A_UTILITY.sub("", word) for word in _WORD_BREAKS.split(short_company(line)))
    names = set(filter(is_utility, words))
    return names.pop() if len(names) == 1 else None
