"""Reads a label through the words and marks that leave its meaning alone.

Only what is known to be harmless is taken off, so any other word (前月, 電気, 税抜) keeps a label unknown.
"""

import re
from functools import lru_cache

from reconcile.core.text import header_key, narrow

_LONGEST = 60
# Taken off before widths are folded, which would make ① a digit like that of 1月.
_MARK = re.compile(r"[①-⒇❶-❿Ⓐ-Ⓔⓐ-ⓔ●○◎■□◆◇★☆]|(?:[※*＊]|注)\s*\d{1,2}(?![\d月年])|^\s*\d{1,2}[.．)）](?!\d)")
_REFERENCE = r"[a-e1-9]?"
_REMARK = re.compile(
    rf"[(\[〔【<]\s*(?:{_REFERENCE}(?:[-+×=]{_REFERENCE})*|注|日数|内税|m3/月"
    r"|(?:消費)?税等?(?:込み?|を?含む)(?:[・,]?円)?|(?:税込み?|税率)?(?:8|10)%(?:対象|税込み?)?)\s*[)\]〕】>][+×=]?"
    # The day on which the meter was read: 前回指針(2/22).
    r"|(?:(?<=指針)|(?<=指示[数値]))\(\d{1,2}[/月]\d{1,2}日?\)"
)
# As a `header_key` has them. An amount that is 予定 is the one about to be billed; a day that is may move.
_WORDS = [
    re.compile(word)
    for word in (
        "(?:都市)?ガス分?",
        "(?:[当今]月|今回)分?",
        "^(?:内訳|内(?!金)|うち)",
        "適用(?=単|基本|従量|調整|契約|料金[プメ])",
        "税込み?",
        "実績|確定(?!年?月)",
        "予定(?=請求金?額)|(?<=請求)予定(?=金?額)",
        "(?<=料金)分$",
        "ガス料金(?:分|に係る|に含まれる)?(?=(?:内|うち)?消費税)",
    )
]
# What is paid or settled this month is an earlier bill's, and 当月日数 may be the calendar's.
_OF_ITS_OWN = re.compile("入金|収納|領収|支払[日額]|振替日|延滞|加算|[精清]算|[当今]月日数")
# A settlement is always of earlier months, and last month's interest is last time's.
_LAST_TIMES = re.compile("^[前先][月回]分?(?:(?=((?:推定|過不足)?[精清]算))|(?=延滞|遅収加算))")
# 予定 as a heading stands for a budget.
_HEADING = re.compile(r"予定\s|\s予定$")
_SHORTEST_STEM = 2


@lru_cache(maxsize=8192)
def plainer_keys(label: str) -> tuple[str, ...]:
    """Return the `header_key` of each plainer form of a label, those that keep the most of it first."""
    if len(label) > _LONGEST or _HEADING.search(label):
        return ()
    bare = header_key(_REMARK.sub("", re.sub(r"\s", "", narrow(_MARK.sub("", label))).casefold()))
    forms = [_LAST_TIMES.sub(lambda match: "" if match[1] else "前回", bare)]
    for form in () if _OF_ITS_OWN.search(bare) else forms:
        shorter = (word.sub("", form, count=1) for word in _WORDS)
        forms += {key: None for key in shorter if len(key) >= _SHORTEST_STEM and key not in forms}
    return tuple(form for form in forms if form and form != header_key(label))
