"""Who a statement's line is to or from, as far as its words and its amounts show."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from reconcile.books.accounts import Account
from reconcile.books.matches import Match
from reconcile.core.exact import Amount
from reconcile.core.text import company_key, narrow, short_company
from reconcile.intake.payments.payment import Payment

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
# What may stand before the word in anyone's line.
_NO_ONES = re.compile("コウザ|フリカエ|ジフリ|ジドウ|ヒキオトシ|トシ|口座|振替|自払|自動|引落|都市|[A-Za-z]")
_KATAKANA = {code: code + 0x60 for code in range(0x3041, 0x3097)}
_LARGE_KANA = str.maketrans("ァィゥェォッャュョ", "アイウエオツヤユヨ")


@lru_cache(maxsize=4096)
def is_direct_debit(payment: Payment) -> bool:
    """Tell whether the utility took it, on a day of its own choosing."""
    is_withdrawal = payment.kind == "statement" and not _TRANSFER.search(narrow(payment.memo))
    return payment.kind == "debits" or is_withdrawal


def names_gas(memo: str) -> bool:
    return bool(_GAS.search(narrow(memo)))


def names_another_payee(memo: str) -> bool:
    return not names_gas(memo) and bool(_OTHER_PAYEES.search(narrow(memo)))


def is_taken_back(memo: str) -> bool:
    return bool(_TAKEN_BACK.search(narrow(memo)))


def _as_banks_write(name: str) -> str:
    return narrow(name).translate(_KATAKANA).translate(_LARGE_KANA).replace("瓦斯", "ガス")


@lru_cache(maxsize=4096)
def _payee_in(memo: str) -> str:
    text = _as_banks_write(memo)
    gas = _GAS.search(text)
    # What follows a utility's name is a month, a number or the kind of line.
    return _NO_NAME.sub("", text[: gas.end()] if gas and _NO_NAME.sub("", text[: gas.start()]) else text)


def payee_of(line: Match) -> str:
    return _payee_in(line.payment.memo)


@lru_cache(maxsize=4096)
def _is_company(payee: str) -> bool:
    """Tell whether it is some gas company's name, and not just the word."""
    return payee.endswith("ガス") and bool(_NO_ONES.sub("", payee.removesuffix("ガス")))


@lru_cache(maxsize=4096)
def _may_spell(payee: str, utility: str) -> bool:
    """A bank keeps the kana of a name, and writes each of its other letters as a few kana."""
    runs = re.findall("([ァ-ヶ]+)|([^ァ-ヶ]+)", _payee_in(short_company(utility)).replace("ー", ""))
    parts = (
        kana or f"(?:{re.escape(other)}|[ァ-ヶ]{{{0 if other.isascii() else len(other)},{4 * len(other)}}})"
        for kana, other in runs
    )
    return bool(re.search("".join(parts), payee.replace("ー", "")))


class Payees:
    """A payee is a utility's by its name, by what it was paid for in closed months, or by its amounts."""

    def __init__(
        self,
        lines: Sequence[Match],
        accounts: Iterable[Account],
        are_customers: bool,
        earlier: Iterable[Match] = (),
    ) -> None:
        """On a utility's own statement, the payees `are_customers`. `earlier` lines are closed months'."""
        self._are_customers = are_customers
        by_amount: defaultdict[Amount, set[str]] = defaultdict(set)
        for account in accounts if lines else ():
            by_amount[account.asked].add(account.utility)
        self._names = {_as_banks_write(short_company(u)): u for own in by_amount.values() for u in own if u}
        self._fitting: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for line in (line for line in lines if line.yen > 0):
            self._fitting[payee_of(line)].update(by_amount.get(line.yen, ()))
        spelt = {company_key(utility): utility for utility in self._names.values()}
        self._named: dict[str, str] = {}
        self._known: dict[str, set[str]] = {}
        for line in earlier if lines and not are_customers else ():
            if line.status == "matched" and line.utility and _is_company(payee := payee_of(line)):
                self._known.setdefault(payee, set()).add(spelt.get(company_key(line.utility), line.utility))

    def learn(self, line: Match, utility: str, bills: int) -> None:
        """Count a line that is for several bills."""
        self._fitting[payee_of(line)][utility] += bills

    def _bills_of(self, line: Match) -> Mapping[str, int]:
        return self._fitting.get(payee_of(line), {})

    def utility_of(self, line: Match) -> str:
        """Return nothing where that is not clear."""
        if len(own := self._plainly(line)) == 1:
            return next(iter(own))
        fitting = {u: count for u, count in self._bills_of(line).items() if self.may_be(line, u)}
        most = Counter(fitting).most_common(2)
        return most[0][0] if most and (len(most) == 1 or most[0][1] > most[1][1]) else ""

    def _plainly(self, line: Match) -> set[str]:
        """Return the utility that it names, or those whose bills it has paid before."""
        if (named := self._named.get(payee := payee_of(line))) is None:
            names = (utility for name, utility in self._names.items() if name and name in payee)
            named = self._named[payee] = max(names, key=len, default="")
        if named:
            return {named}
        known = self._known.get(payee, set())
        return known and known | {utility for utility, count in self._bills_of(line).items() if count > 1}

    def is_anothers(self, line: Match, utility: str) -> bool:
        """Tell whether no amount, however well it fits, makes the line that utility's."""
        own = () if self._are_customers or not utility else self._plainly(line)
        return bool(own) and utility not in own

    def may_be(self, line: Match, utility: str) -> bool:
        """A company is not taken for one whose name it cannot be, or that debits under another name."""
        if self._are_customers or not utility:
            return True
        if own := self._plainly(line):
            return utility in own
        if not _is_company(payee := payee_of(line)) or self._bills_of(line).get(utility, 0) > 1:
            return True
        known = [name for name, own in self._known.items() if utility in own]
        known += (name for name, own in self._fitting.items() if own[utility] > 1 and _is_company(name))
        # A prefix for the way of paying makes no other name.
        is_known = any(name in payee or payee in name for name in known)
        return is_known or (not known and _may_spell(payee, utility))

    def is_plain(self, line: Match, utility: str) -> bool:
        """Tell whether a fitting amount is enough to take the line for that utility's, without asking."""
        own = self.utility_of(line)
        if self._are_customers or self._bills_of(line).get(utility, 0) > 1:
            return True
        if names_gas(line.payment.memo):
            return own in ("", utility) and self.may_be(line, utility)
        # Once, anyone's debit may equal a bill. A transfer to someone, or a round sum, is likely another's.
        is_odd_debit = line.yen > 0 and line.yen % 100 and not _TRANSFER.search(narrow(line.payment.memo))
        return bool(is_odd_debit) or (line.yen < 0 and own == utility)
