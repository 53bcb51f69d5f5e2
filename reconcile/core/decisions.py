"""What a reviewer can decide about a finding, and the words that say so."""

from enum import StrEnum
from functools import cache

from reconcile.core.messages import LANGUAGES, Message, msg
from reconcile.core.roles import Role
from reconcile.core.text import name_key

# Between a decision and the amount that the reviewer typed beside it. The two are one field of a note.
AMOUNT_MARK = " ¥"


class Decision(StrEnum):
    QUERIED = "queried"
    REFUND = "refund"
    REBILL = "rebill"
    ACCEPTED = "accepted"
    HOLD = "hold"
    WAIVED = "waived"
    OUR_ERROR = "our-error"

    @property
    def is_final(self) -> bool:
        """Whether the month may be closed over it."""
        return self is not Decision.HOLD

    def name_for(self, role: Role | None = None) -> Message:
        """Return it as the user's side says it: a customer asks for a refund, and a utility gives one."""
        return msg(_LABELS[self] + ("-customer" if role is Role.CUSTOMER and self in PUT_RIGHT else ""))

    def label(self, lang: str, role: Role | None = None) -> str:
        return self.name_for(role).text(lang)

    @property
    def labels(self) -> set[str]:
        """Return it in each language, for each side."""
        return {self.label(lang, role) for lang in LANGUAGES for role in Role}


PUT_RIGHT = frozenset({Decision.REFUND, Decision.REBILL})
# The month's filing carries what these leave open.
CARRIED_ON = PUT_RIGHT | {Decision.QUERIED}
# The bill was not wrong.
NO_ERROR = frozenset({Decision.ACCEPTED, Decision.OUR_ERROR})
NOT_OWED = NO_ERROR | {Decision.WAIVED}

_LABELS = {
    Decision.QUERIED: "label.decision-ask",
    Decision.REFUND: "label.decision-refund",
    Decision.REBILL: "label.decision-rebill",
    Decision.ACCEPTED: "label.decision-accept",
    Decision.HOLD: "label.decision-hold",
    Decision.WAIVED: "label.decision-waive",
    Decision.OUR_ERROR: "label.decision-our-error",
}
# Not 返金済み or 確認済み: they say what was done, and leave open what is owed.
_SPELLINGS = {
    Decision.QUERIED: ("照会", "問い合わせ中", "問合せ中", "確認中", "query"),
    Decision.REFUND: ("返金", "要返金", "返金請求", "返金依頼"),
    Decision.REBILL: ("追加請求", "追徴", "追徴する", "追加支払"),
    Decision.ACCEPTED: ("問題無し", "問題ない", "問題ありません", "accept"),
    Decision.HOLD: ("保留中", "保留する"),
    Decision.WAIVED: ("精算しない", "精算不要", "waive"),
    Decision.OUR_ERROR: ("入力誤り", "入力ミス", "転記ミス", "our own typo"),
}


@cache
def _by_words() -> dict[str, Decision]:
    return {
        name_key(words): decision
        for decision in Decision
        for words in (decision.value, *decision.labels, *_SPELLINGS[decision])
    }


def decision_in(words: str) -> Decision | None:
    """None for a blank, and for any words that are not plainly one decision."""
    return _by_words().get(name_key(words.partition(AMOUNT_MARK)[0]).rstrip("。.")) if words else None


def with_amount(decision: str, amount: str) -> str:
    """Return a note's field for a decision, with the amount as it was typed."""
    return f"{decision}{AMOUNT_MARK}{amount}" if amount else decision
