"""Headers whose meaning depends on an export's other columns, or on what the column holds."""

import re
from collections.abc import Sequence

from reconcile.core.text import header_key, name_key, narrow
from reconcile.intake.bills.bill import amount_in
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.money_headers import Meaning, meaning_of
from reconcile.intake.formats.cells import Row, cell_text, is_blank, is_empty
from reconcile.intake.ledgers.years import year_in
from reconcile.intake.tables import dates
from reconcile.intake.tables.headers import Header, HeaderFinder
from reconcile.intake.tables.labels import plainer_keys
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.values import Refusal

# In a ledger, which has a usage and no dates, these can only be the bill.
LOOSE_TOTALS = ("金額", "料金", "費用", "使用料", "支払額", "支払金額")
# A total that leaves nothing out, where another may be only this month's.
_GRAND_TOTAL = re.compile("差引|合計|総")
_TABLE_NAME = re.compile("(料金表)?[a-z]?表?")
# 一般料金, 小型空調契約(1種), ゆうゆうプランA.
CONTRACT_NAME = re.compile(
    r"(?:料金|契約|プラン|メニュー|コース|約款)(?: ?[(第]?[0-9A-Za-z一二三][^ ]{0,3}| ?\(.*\))?$"
)
# The lines of an invoice, what a ledger books, and the events of a supply.
NO_CONTRACT = re.compile(
    r"^(?:都市|LP|プロパン)?(?:ガス|電気|電力|上?下?水道|灯油)?(?:ご?使用|ご?利用|ご?請求|基本|従量|早収|遅収)?料金"
    r"|月分|リース|保守|工事|^(?:新規|継続|法人|個人|未|本|仮)?契約$"
)
CONTRACT_HEADER = re.compile(
    r"(?:ガス|適用|契約|料金|選択|供給|加入)*(?:契約|料金|プラン|メニュー|コース|約款)(?:名称?|内容|種類)?"
    r"|(?:rate|gas)?(?:plan|contract)(?:name)?"
)
_NAME = re.compile(r"[^\W\d]{2}")
_LEAST_COLUMNS = 2
_WHEN = ("billing_month", "period_end", "reading_date", "period")
# Without its partner, ガス使用開始日 is the supply's first day and ガス使用料金 the whole charge.
_PARTNERS = {"period_start": "period_end", "period_end": "period_start", "volumetric": "basic"}
# These mark a billing system's export, where 金額 may be any line of the bill. A ledger has none.
_OF_A_SYSTEM = ("total", "total_before_tax", "invoice_total", "basic", "unit_price", "period_end")
# No bill can do without these, so a cell of theirs that cannot be read is told of.
_NEEDED = ("usage", "total", "billing_month")


def in_context(header: Header, head: Sequence[Row], needs_tariff: bool) -> Header:
    claims = _without_doubtful(header, head[header.top + header.height :])
    names = [header_key(name) for name in header.names]

    def named(key: str) -> str:
        return names[claims[key][0][1]] if key in claims else ""

    def is_loose(key: str) -> bool:
        return key in claims and claims[key][0][0] > 0

    exact = claims.keys() - header.read_through
    loose = [(MIXED_TOTAL_RANK, at) for at, name in enumerate(names) if name in LOOSE_TOTALS]
    if "usage" in claims and exact.isdisjoint(("total", "period_end", "reading_date", "period")):
        through = [(MIXED_TOTAL_RANK, at) for at, name in enumerate(header.names) if is_loose_total(name)]
        is_sole = len(through) == 1 and exact.isdisjoint(("total_before_tax", "invoice_total"))
        claims["total"] = loose or claims.get("total") or (through if is_sole else [])
    elif "usage" in claims and len(loose) == 1 and claims.keys().isdisjoint(_OF_A_SYSTEM):
        claims["total"] = loose
    if claims.keys().isdisjoint(_WHEN) and (months := _unheaded_months(header, claims, head)) is not None:
        claims["billing_month"] = [(0, months)]
    _sort_out_totals(claims, names)
    _take_debit_for_total(claims, names, head[header.top + header.height :])
    # Several discounts stand side by side. The others are found by their headers when a bill is compared.
    if len({names[at] for _, at in claims.get("discount", ())}) == len(claims.get("discount", ())) > 1:
        claims["discount"] = claims["discount"][:1]
    # Beside the readings' dates, 使用開始日 and 終了日 are the supply's and not the bill's.
    if is_loose("period_start") and claims.keys() & {"previous_reading_date", "period"}:
        del claims["period_start"]
    if is_loose("period_end") and "period_start" not in claims and claims.keys() & {"reading_date", "period"}:
        del claims["period_end"]
    # Of two months, the reading's decides the prices.
    if read := [
        claim for claim in claims.get("billing_month", ()) if "検針" in names[claim[1]] or claim[0] < 0
    ]:
        claims["billing_month"] = read
    # Beside a flow charge, the fixed one is only part of the basic charge.
    if named("basic") == "定額基本料金" and "流量基本料金" in names:
        del claims["basic"]
    # Some systems head the contract 料金表. It is the usage band if it holds single letters.
    if needs_tariff and "tariff" not in claims and named("table") == "料金表":
        at = claims["table"][0][1]
        cells = (name_key(cell_text(row[at])) for row in head[header.top + header.height :] if at < len(row))
        if not all(map(_TABLE_NAME.fullmatch, cells)):
            claims["tariff"] = claims.pop("table")
    return header._replace(claims=claims)


def is_loose_total(name: str) -> bool:
    """Tell whether a label is one of `LOOSE_TOTALS` with a prefix or a remark, as ガス使用料 is."""
    return any(key in LOOSE_TOTALS for key in plainer_keys(name))


def _without_doubtful(header: Header, rows: Sequence[Row]) -> dict[str, list[tuple[int, int]]]:
    """Return the claims, less those read through that the other columns or their own cells tell against."""
    claims = dict(header.claims)
    for key in header.read_through & claims.keys():
        at = claims[key][0][1]
        cells = [row[at] for row in rows if at < len(row) and not is_blank(row[at])]
        # A blank column of dates would take a bill's period away.
        can_tell = cells or (rows and EXPORT.by_key[key].is_date)
        if can_tell and key not in _NEEDED and not any(_fits(key, cell) for cell in cells):
            del claims[key]
    for key, partner in _PARTNERS.items():
        if key in header.read_through and key in claims and claims[key][0][0] > 0 and partner not in claims:
            del claims[key]
    return claims


def _unheaded_months(
    header: Header, claims: dict[str, list[tuple[int, int]]], head: Sequence[Row]
) -> int | None:
    """Return the one column before the figures that holds months, under a blank or just their year."""
    figures = [at for key in ("usage", "current_index", "total") for _, at in claims.get(key, ())]
    found = []
    for at, name in enumerate(header.names[: min(figures, default=0)]):
        if not name or year_in(name):
            rows = (row for row in head[header.top + header.height :] if not is_empty(row[at + 1 :]))
            cells = [row[at] for row in rows if not is_blank(row[at])]
            found += [at] if 2 * sum(map(dates.is_month, cells)) >= len(cells) > 0 else []
    return found[0] if len(found) == 1 else None


def _fits(key: str, cell: object) -> bool:
    try:
        return EXPORT.by_key[key].parse(cell) is not None
    except Refusal:
        return False


def _sort_out_totals(claims: dict[str, list[tuple[int, int]]], names: list[str]) -> None:
    """Beside a gas charge, 請求金額 is the whole invoice; beside ガス料金, 早収料金 is a second figure."""
    totals = claims.pop("total", [])
    gas = [claim for claim in totals if claim[0] < MIXED_TOTAL_RANK]
    mixed = [claim for claim in totals if claim not in gas]
    early = [claim for claim in gas if claim[0] == 0 and names[claim[1]].startswith("早収")]
    if len(early) == 1 and any(rank <= 0 for rank, at in gas if at != early[0][1]):
        claims.setdefault("early_price", early)
        gas.remove(early[0])
    if gas or {"total_before_tax", "tax"} <= claims.keys():
        if asked := _asked_for(claims, mixed, names):
            claims.setdefault("invoice_total", asked)
        totals = gas
    elif not mixed:
        totals = [(MIXED_TOTAL_RANK, at) for _, at in claims.pop("invoice_total", ())]
    elif not _GRAND_TOTAL.search(names[mixed[0][1]]):
        # Beside 今回請求額, 請求合計 is the whole invoice.
        for claim in _asked_for(claims, [], names):
            if "請求" in names[claim[1]] and _GRAND_TOTAL.search(names[claim[1]]):
                claims.setdefault("invoice_total", [claim])
    if totals:
        claims["total"] = totals


def _asked_for(
    claims: dict[str, list[tuple[int, int]]], mixed: list[tuple[int, int]], names: list[str]
) -> list[tuple[int, int]]:
    """Return the claim of the column that says what the customer is asked for, if there is one."""
    taken = {at for found in claims.values() for _, at in found}
    free = [(at, meaning_of(name)) for at, name in enumerate(names) if at not in taken]
    asked = [at for _, at in mixed] + [at for at, meaning in free if meaning is Meaning.ASKED]
    asked.sort(key=lambda at: ("請求" not in names[at], not _GRAND_TOTAL.search(names[at])))
    return [(MIXED_TOTAL_RANK, at) for at in asked[:1]]


def _take_debit_for_total(
    claims: dict[str, list[tuple[int, int]]], names: list[str], rows: Sequence[Row]
) -> None:
    """Beside a gas charge alone, 引落額 is what was asked for. With a day of payment, it is the payment."""
    if claims.keys() & {"invoice_total", "paid_date"} or not _has_gas_charge(claims):
        return
    taken = {at for found in claims.values() for _, at in found}
    for at in (at for at, name in enumerate(names) if at not in taken and meaning_of(name) is Meaning.PAID):
        # A cash book may have 未 in it, or show what went out as negative.
        amounts = [amount_in(row[at]) for row in rows if at < len(row)]
        if all(yen is not None and yen >= 0 for yen in amounts):
            claims.setdefault("invoice_total", [(MIXED_TOTAL_RANK, at)])


def _has_gas_charge(claims: dict[str, list[tuple[int, int]]]) -> bool:
    if "total" in claims:
        return claims["total"][0][0] < MIXED_TOTAL_RANK
    return {"total_before_tax", "tax"} <= claims.keys()


def mixed_total_header(layout: Layout) -> str | None:
    """The total's header, if that column may hold items other than gas."""
    if layout.ranks.get("total", 0) >= MIXED_TOTAL_RANK and not layout.other_items:
        return layout.headers[layout.columns["total"]]
    return None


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
    names = [text for text in filled if _NAME.search(text) and not NO_CONTRACT.search(text)]
    # A contract that the supply had, or might have, is not the bill's.
    if 2 * len(names) <= len(filled) or re.search(
        "[旧前次]|変更|候補|推奨|すすめ|提案|比較|電[気力]|備考|メモ", key
    ):
        return 0
    are_contracts = 2 * sum(bool(CONTRACT_NAME.search(name)) for name in names) > len(filled)
    return are_contracts + bool(CONTRACT_HEADER.fullmatch(key))
