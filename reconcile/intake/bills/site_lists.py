"""What an office's own list of sites holds beside gas: other services' columns, and remarks for values."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from reconcile.core.text import header_key, name_key
from reconcile.intake.formats.cells import Merge, Row, cell_text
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
_WHEN = "[-0-9rh令和平成年月日末/.にで]*"
_SITES = "(?:店舗?|拠点|施設)?(?:一覧)?"
_IDLE = {
    "opened": re.compile(
        rf"{_WHEN}(?:新店|新規)?(?:開[店業設]|出店|オープン|新店)(?:予定|準備中?|前){_SITES}|準備中"
    ),
    "closed": re.compile(
        rf"{_WHEN}(?:一時|改装)?(?:閉[店鎖栓所館園]|廃止|撤退|休[業止館])(?:済み?|中)?{_SITES}|closed"
    ),
}
_IDLE_FOR_A_DATE = {
    "opened": re.compile("予定|未定|準備"),
    "closed": re.compile("^(?!.*(?:なし|未定|予定)).*(?:閉|休|済|廃|撤退|退店)"),
}
_JAPANESE = re.compile("[\u3041-\u30fa\u4e00-\u9fff]")
_ASIDE = re.compile(r"\s*(?:\([^()]*[\u3041-\u9fff][^()]*\)|※.*)")
_BRACKETED = re.compile("[(（【]([^()（）【】]*)[)）】]")
_NUMBER = re.compile(r"[A-Za-z]*[0-9][-0-9A-Za-z]{4,}")


_IGNORED_IN_EXPORTS, _LAST_RANK = "ignore-in-exports", 9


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
        if claim is None or said == IGNORE:
            return None
        return (claim[0], _LAST_RANK) if said == _IGNORED_IN_EXPORTS else claim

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


def undated_changes(record: Record, remarks: Mapping[str, str]) -> Iterator[str]:
    """Yield `closed` if words say that the site has closed, and `opened` if that it has yet to open."""
    asides = _BRACKETED.findall(site) if (site := record.get("site")) else ()
    words = (name_key(record.layout.sheet), *asides, *remarks.values())
    for key, pattern in _IDLE.items():
        in_its_place = record.get(key)
        if any(map(pattern.fullmatch, words)) or (
            isinstance(in_its_place, str) and _IDLE_FOR_A_DATE[key].search(in_its_place)
        ):
            yield key
