"""Journal entries in 弥生会計's import layout: 25 columns, no header, Shift JIS.

It is described at https://support.yayoi-kk.co.jp/subcontents.html?page_id=18545.
"""

import csv
from collections.abc import Iterable, Sequence
from io import TextIOWrapper
from typing import BinaryIO

from reconcile.core.exact import magnitude, plain
from reconcile.core.roles import Accounts, Role
from reconcile.core.text import printable
from reconcile.report.papers.journal import Entry

_SINGLE_ENTRY, _PLAIN_TYPE = 2000, 0
_ACCOUNT_BYTES, _MEMO_BYTES = 24, 64


def fits_yayoi(entries: Sequence[Entry]) -> bool:
    """It takes whole yen only."""
    return all(entry.amount == int(entry.amount) and entry.tax == int(entry.tax) for entry in entries)


def is_yayoi_line(line: str) -> bool:
    """Return whether it begins and ends as those that are written here do."""
    return line.startswith(f"{_SINGLE_ENTRY},,,") and line.endswith(",0,0,no")


def write_yayoi(out: BinaryIO, entries: Iterable[Entry], role: Role, accounts: Accounts) -> None:
    text = TextIOWrapper(out, "cp932", errors="replace", newline="")
    writer = csv.writer(text)
    for entry in (entry for entry in entries if entry.amount):
        yen, tax = int(magnitude(entry.amount)), int(magnitude(entry.tax)) if accounts.tax else 0
        own = (_cut(entry.account, _ACCOUNT_BYTES), "", "", _tax_class(entry, role, accounts), yen, tax)
        other = (_cut(entry.against, _ACCOUNT_BYTES), "", "", "対象外", yen, 0)
        sides = (*own, *other) if entry.debits_account(role) else (*other, *own)
        rest = (_cut(entry.memo, _MEMO_BYTES), "", "", _PLAIN_TYPE, "", "", 0, 0, "no")
        writer.writerow((_SINGLE_ENTRY, "", "", f"{entry.day:%Y/%m/%d}", *sides, *rest))
    text.detach()


def _tax_class(entry: Entry, role: Role, accounts: Accounts) -> str:
    """内 takes the tax out of the amount, and 込 leaves it in."""
    if entry.percent is None:
        return "非課売上" if role is Role.UTILITY else "非課仕入"
    kind = "課税売上" if role is Role.UTILITY else "課対仕入"
    return f"{kind}{'内' if accounts.tax else '込'}{plain(entry.percent)}%"


def _cut(text: str, most: int) -> str:
    """Without a sign at its start, which a spreadsheet would take for a formula."""
    return printable(text).lstrip("=+-@ ").encode("cp932", "replace")[:most].decode("cp932", "ignore")
