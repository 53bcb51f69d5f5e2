"""Journal entries as accounting packages import them. Each package's layout is data."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from io import TextIOWrapper
from typing import BinaryIO, NamedTuple

from reconcile.core.exact import magnitude, plain
from reconcile.core.roles import Accounts, Role
from reconcile.core.text import printable
from reconcile.report.papers.journal import Entry

QUALIFIED_INVOICES_FROM = date(2023, 10, 1)
# A header, and what goes under it: `{name}` is a field of the entry, or of its debit or its credit.
_Columns = tuple[tuple[str, str], ...]


class Package(NamedTuple):
    encoding: str
    has_header: bool
    columns: _Columns
    # The tax classes. `method` is 内 where the tax is taken out of the amount, and 込 where it stays in.
    sale: str
    purchase: str
    untaxed_sale: str
    untaxed_purchase: str
    # The most that a field holds, in bytes of Shift JIS.
    widths: Mapping[str, int]


def _both_sides(*columns: tuple[str, str]) -> _Columns:
    return tuple(
        (word + header, field and f"{{{side}[{field}]}}")
        for word, side in (("借方", "debit"), ("貸方", "credit"))
        for header, field in columns
    )


def _blank(headers: str) -> _Columns:
    return tuple((header, "") for header in headers.split())


PACKAGES = {
    # https://support.yayoi-kk.co.jp/subcontents.html?page_id=18545
    "yayoi": Package(
        encoding="cp932",
        has_header=False,
        columns=(
            ("識別フラグ", "2000"),
            *_blank("伝票No 決算"),
            ("取引日付", "{day}"),
            *_both_sides(
                *(("勘定科目", "account"), ("補助科目", ""), ("部門", "department")),
                *(("税区分", "tax_class"), ("金額", "yen"), ("税金額", "tax")),
            ),
            ("摘要", "{memo}"),
            *_blank("番号 期日"),
            ("タイプ", "0"),
            *_blank("生成元 仕訳メモ"),
            *(("付箋1", "0"), ("付箋2", "0"), ("調整", "no")),
        ),
        sale="課税売上{method}{percent}%",
        purchase="課対仕入{method}{percent}%{qualified}",
        untaxed_sale="非課売上",
        untaxed_purchase="非課仕入",
        widths={"account": 24, "department": 24, "memo": 64},
    ),
    "freee": Package(
        encoding="utf-8-sig",
        has_header=True,
        columns=(
            *(("[表題行]", "[明細行]"), ("日付", "{day}"), ("伝票番号", "{number}"), ("決算整理仕訳", "")),
            *_both_sides(
                ("勘定科目", "account"),
                *_blank("科目コード 補助科目"),
                *(("取引先", "partner"), ("取引先コード", ""), ("部門", "department")),
                *_blank("品目 メモタグ セグメント1 セグメント2 セグメント3"),
                *(("金額", "yen"), ("税区分", "tax_class"), ("税額", "tax")),
            ),
            ("摘要", "{memo}"),
        ),
        sale="課税売上{percent}%",
        purchase="課対仕入{percent}%",
        untaxed_sale="非課売上",
        untaxed_purchase="非課仕入",
        widths={},
    ),
    "moneyforward": Package(
        encoding="cp932",
        has_header=True,
        columns=(
            *(("取引No", "{number}"), ("取引日", "{day}")),
            *_both_sides(
                *(("勘定科目", "account"), ("補助科目", ""), ("部門", "department"), ("取引先", "partner")),
                *(("税区分", "tax_class"), ("インボイス", "qualified"), ("金額(円)", "yen"), ("税額", "tax")),
            ),
            ("摘要", "{memo}"),
            *_blank("仕訳メモ タグ MF仕訳タイプ 決算整理仕訳 作成日時 作成者 最終更新日時 最終更新者"),
        ),
        sale="課税売上 {percent}%",
        purchase="課税仕入 {percent}%",
        untaxed_sale="非課税売上",
        untaxed_purchase="非課税仕入",
        widths={"memo": 200},
    ),
}


def is_in_whole_yen(entries: Sequence[Entry]) -> bool:
    """Tell whether a package can take them."""
    return all(entry.amount == int(entry.amount) and entry.tax == int(entry.tax) for entry in entries)


def is_first_line(line: bytes) -> bool:
    """Tell whether a file that is written here begins with it."""
    for package in PACKAGES.values():
        cells = next(csv.reader([line.decode(package.encoding, "replace").replace("\r", " ")]), [])
        fixed = [header if package.has_header else field for header, field in package.columns]
        if len(cells) == len(fixed) and all(a == b or "{" in b for a, b in zip(cells, fixed, strict=True)):
            return True
    return False


def write_for_package(
    out: BinaryIO, package: Package, entries: Iterable[Entry], role: Role, accounts: Accounts
) -> None:
    """Write a line for each entry, with its tax inside the amount."""
    text = TextIOWrapper(out, package.encoding, errors="replace", newline="")
    writer = csv.writer(text)
    if package.has_header:
        writer.writerow(header for header, _ in package.columns)
    for number, entry in enumerate((entry for entry in entries if entry.amount), 1):
        own, other = _sides(package, entry, role, accounts)
        debit, credit = (own, other) if entry.debits_account(role) else (other, own)
        # With no comma, no cell needs quotes, and the figures take less of a short field.
        memo = _fitted(entry.memo.replace(",", ""), package.widths.get("memo"))
        fields = {
            "number": number,
            "day": f"{entry.day:%Y/%m/%d}",
            "debit": debit,
            "credit": credit,
            "memo": memo,
        }
        writer.writerow(field.format_map(fields) for _, field in package.columns)
    text.detach()


def _sides(
    package: Package, entry: Entry, role: Role, accounts: Accounts
) -> tuple[dict[str, object], dict[str, object]]:
    """Return the fields of its own account's side, and of the other."""
    is_sale, is_taxed = role is Role.UTILITY, entry.percent is not None
    qualified = "適格" if is_taxed and not is_sale and entry.day >= QUALIFIED_INVOICES_FROM else ""
    if entry.percent is None:
        tax_class = package.untaxed_sale if is_sale else package.untaxed_purchase
    else:
        tax_class = (package.sale if is_sale else package.purchase).format(
            method="内" if accounts.tax else "込", percent=plain(entry.percent), qualified=qualified
        )
    other: dict[str, object] = {
        "account": _fitted(entry.against, package.widths.get("account")),
        "department": _fitted(entry.department, package.widths.get("department")),
        "partner": _fitted(entry.partner, None),
        "tax_class": "対象外",
        "qualified": "",
        "yen": int(magnitude(entry.amount)),
        "tax": 0,
    }
    own = other | {"account": _fitted(entry.account, package.widths.get("account"))}
    if not entry.is_transfer:
        tax = int(magnitude(entry.tax)) if accounts.tax else 0
        own |= {"tax_class": tax_class, "qualified": qualified, "tax": tax}
    return own, other


def _fitted(text: str, width: int | None) -> str:
    """Return it without a sign at its start, which a spreadsheet would take for a formula."""
    text = printable(text).lstrip("=+-@ ")
    return text.encode("cp932", "replace")[:width].decode("cp932", "ignore") if width else text
