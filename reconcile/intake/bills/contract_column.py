"""Finds the column that names the contract by what it holds, where its header is not one of ours."""

import re
from collections.abc import Sequence

from reconcile.core.text import header_key, narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tables.headers import Header, HeaderFinder

# 一般料金, 小型空調契約(1種), ゆうゆうプランA.
_CONTRACT = re.compile(
    r"(?:料金|契約|プラン|メニュー|コース|約款)(?: ?[(第]?[0-9A-Za-z一二三][^ ]{0,3}| ?\(.*\))?$"
)
# The lines of an invoice, what a ledger books, and the events of a supply.
_NO_CONTRACT = re.compile(
    r"^(?:都市|LP|プロパン)?(?:ガス|電気|電力|上?下?水道|灯油)?(?:ご?使用|ご?利用|ご?請求|基本|従量|早収|遅収)?料金"
    r"|月分|リース|保守|工事|^(?:新規|継続|法人|個人|未|本|仮)?契約$"
)
_HEADER = re.compile(
    r"(?:ガス|適用|契約|料金|選択|供給|加入)*(?:契約|料金|プラン|メニュー|コース|約款)(?:名称?|内容|種類)?"
    r"|(?:rate|gas)?(?:plan|contract)(?:name)?"
)
_NAME = re.compile(r"[^\W\d]{2}")
_LEAST_COLUMNS = 2


def with_contract_column(header: Header, head: Sequence[Row], finder: HeaderFinder) -> Header:
    """Return the header with the one unread column that holds contracts' names, if it has just one."""
    if "tariff" in header.claims or "tariff" in finder.given or len(header.claims) < _LEAST_COLUMNS:
        return header
    taken = {at for claims in header.claims.values() for _, at in claims}
    rows = head[header.top + header.height :]
    signs = {
        at: _signs(name, [row[at] for row in rows if at < len(row)])
        for at, name in enumerate(header.names)
        if name and at not in taken and not finder.claim(name)
    }
    most = max(signs.values(), default=0)
    best = [at for at, count in signs.items() if count == most]
    if not most or len(best) > 1:
        return header
    return header._replace(claims=header.claims | {"tariff": [(1, best[0])]})


def _signs(header: str, cells: Sequence[object]) -> int:
    """Count what says that a column of names holds contracts: the names themselves, and the header."""
    key = header_key(header)
    filled = [narrow(cell_text(cell)).strip() for cell in cells if not is_blank(cell)]
    names = [text for text in filled if _NAME.search(text) and not _NO_CONTRACT.search(text)]
    # A contract that the supply had, or might have, is not the bill's.
    if 2 * len(names) <= len(filled) or re.search(
        "[旧前次]|変更|候補|推奨|すすめ|提案|比較|電[気力]|備考|メモ", key
    ):
        return 0
    are_contracts = 2 * sum(bool(_CONTRACT.search(name)) for name in names) > len(filled)
    return are_contracts + bool(_HEADER.fullmatch(key))
