"""Who a statement's line is to or from, as far as its words and its amounts show."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from reconcile.books.accounts import Account
from reconcile.books.matches import Match
from reconcile.core.exact import Amount
from reconcile.core.text import narrow, short_company

# The word ends a name, or one of these follows it: スガスミエ is a person. Banks write small kana large.
_AFTER_GAS = "カブ|カ[)(]|カ$|リ[ヨョ]ウ|ダイ|シヨウ|エナ|エネ|サ[ー-]ビス"
_AFTER_GAS += "|ジギ[ヨョ]ウ|キ[ヨョ]ク|スイドウ|デン|ライフ|ヘンキン"
_GAS = re.compile(
    rf"ガス(?:(?![ァ-ヶー])|(?={_AFTER_GAS}))|瓦斯|(?<![A-Z])GAS(?![A-Z])|[A-Z]GAS\b", re.IGNORECASE
)
_OTHER_PAYEES = re.compile(
    r"デンキ|デンリ[ヨョ]ク|スイドウ|デンワ|ヤチン|キ[ユュ]ウヨ|テスウリ[ヨョ]ウ|ホケン|ゼイ|リソク"
    r"|電気|電力|水道|電話|家賃|給与|手数料|保険|税|利息|ATM|NTT|NHK"
)
_TRANSFER = re.compile("フリコミ|振込|振り込")
_TAKEN_BACK = re.compile("トリケシ|取消|クミモドシ|組戻|テイセイ|訂正")
_NO_NAME = re.compile(rf"{_TRANSFER.pattern}|{_TAKEN_BACK.pattern}|カ\)|\(カ|ガツブン|月分|[0-9\s/.()-]")
_KATAKANA = {code: code + 0x60 for code in range(0x3041, 0x3097)}
_LARGE_KANA = str.maketrans("ァィゥェォッャュョ", "アイウエオツヤユヨ")


@lru_cache(maxsize=4096)
def names_gas(memo: str) -> bool:
    return bool(_GAS.search(narrow(memo)))


def names_another_payee(memo: str) -> bool:
    return not names_gas(memo) and bool(_OTHER_PAYEES.search(narrow(memo)))


def is_taken_back(memo: str) -> bool:
    return bool(_TAKEN_BACK.search(narrow(memo)))


def _as_banks_write(name: str) -> str:
    return narrow(name).translate(_KATAKANA).translate(_LARGE_KANA)


@lru_cache(maxsize=4096)
def _payee_in(memo: str) -> str:
    text = _as_banks_write(memo)
    gas = _GAS.search(text)
    # What follows a utility's name is a month, a number or the kind of line.
    return _NO_NAME.sub("", text[: gas.end()] if gas and _NO_NAME.sub("", text[: gas.start()]) else text)


def payee_of(line: Match) -> str:
    return _payee_in(line.payment.memo)


class Payees:
    """A payee is a utility's if it bears that name, or if most of its amounts are that utility's bills'."""

    def __init__(self, lines: Sequence[Match], accounts: Iterable[Account], are_customers: bool) -> None:
        """On a utility's own statement, the payees `are_customers`."""
        self._are_customers = are_customers
        by_amount: defaultdict[Amount, set[str]] = defaultdict(set)
        for account in accounts if lines else ():
            by_amount[account.asked].add(account.utility)
        self._names = {_as_banks_write(short_company(u)): u for own in by_amount.values() for u in own if u}
        self._fitting: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for line in (line for line in lines if line.yen > 0):
            self._fitting[payee_of(line)].update(by_amount.get(line.yen, ()))

    def learn(self, line: Match, utility: str, bills: int) -> None:
        """Count a line that is for several bills."""
        self._fitting[payee_of(line)][utility] += bills

    def _bills_of(self, line: Match) -> Mapping[str, int]:
        return self._fitting.get(payee_of(line), {})

    def utility_of(self, line: Match) -> str:
        """Return nothing where that is not clear."""
        payee = payee_of(line)
        if named := [utility for name, utility in self._names.items() if name and name in payee]:
            return max(named, key=len)
        most = Counter(self._bills_of(line)).most_common(2)
        return most[0][0] if most and (len(most) == 1 or most[0][1] > most[1][1]) else ""

    def is_plain(self, line: Match, utility: str) -> bool:
        """Tell whether a fitting amount is enough to take the line for that utility's, without asking."""
        own = self.utility_of(line)
        if self._are_customers or self._bills_of(line).get(utility, 0) > 1:
            return True
        if names_gas(line.payment.memo):
            return own in ("", utility)
        # Once, anyone's debit may equal a bill. A transfer to someone, or a round sum, is likely another's.
        is_odd_debit = line.yen > 0 and line.yen % 100 and not _TRANSFER.search(narrow(line.payment.memo))
        return bool(is_odd_debit) or (line.yen < 0 and own == utility)
