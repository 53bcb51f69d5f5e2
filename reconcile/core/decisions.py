"""What a reviewer can decide about a finding, and the words that say so."""

from enum import StrEnum
from functools import cache

from reconcile.core.messages import in_all_languages, say
from reconcile.core.text import name_key


class Decision(StrEnum):
    QUERIED = "queried"
    REFUND = "refund"
    REBILL = "rebill"
    ACCEPTED = "accepted"
    HOLD = "hold"

    @property
    def is_final(self) -> bool:
        """Whether the month may be closed over it."""
        return self not in (Decision.QUERIED, Decision.HOLD)

    def label(self, lang: str) -> str:
        return say(_LABELS[self], lang)


_LABELS = {
    Decision.QUERIED: "label.decision-ask",
    Decision.REFUND: "label.decision-refund",
    Decision.REBILL: "label.decision-rebill",
    Decision.ACCEPTED: "label.decision-accept",
    Decision.HOLD: "label.decision-hold",
}
# Not 返金済み or 確認済み: they say what was done, and leave open what is owed.
_SPELLINGS = {
    Decision.QUERIED: ("照会", "問い合わせ中", "問合せ中", "確認中", "query"),
    Decision.REFUND: ("返金", "要返金"),
    Decision.REBILL: ("追加請求", "追徴", "追徴する"),
    Decision.ACCEPTED: ("問題無し", "問題ない", "問題ありません", "accept"),
    Decision.HOLD: ("保留中", "保留する"),
}


@cache
def _by_words() -> dict[str, Decision]:
    return {
        name_key(words): decision
        for decision in Decision
        for words in (decision.value, *in_all_languages(_LABELS[decision]), *_SPELLINGS[decision])
    }


def decision_in(words: str) -> Decision | None:
    """None for a blank, and for any words that are not plainly one decision."""
    return _by_words().get(name_key(words).rstrip("。.")) if words else None
