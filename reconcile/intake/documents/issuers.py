"""Who issued a slip: of the companies that it names, the one by the registration number, or a gas company."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from reconcile.core.text import company_key, short_company
from reconcile.intake.documents.phrases import Phrase
from reconcile.intake.ledgers.titles import is_utility, utility_in

# The rank of a name that has no legal form and no registration number, and may be only a brand.
INFORMAL = 1
_FORM = r"株式会社|有限会社|合同会社|\([株有]\)"
_COMPANY = re.compile(
    rf"[^\s()]+(?:{_FORM})|(?:^|(?<=\s))(?:{_FORM})\s?[^\s()]{{2,}}(?<![部課係店])|[^\s()]+\s?(?:{_FORM})"
    r"|[^\s()]+\s?(?:組合|公社|企業団)|\S+[市町村]\s?\S*(?:企業|ガス|水道)局"
)
# A town's gas works also bills as a department, or in its manager's name. 都市ガス is no town's.
_TOWN = re.compile(
    r"((?:京都|\S*[^\s都])[市町村])\s?(?:ガス|上?下?水道|公?営|企業|・)*(?:ガス|企業|上?下?水道)"
    r"(?:(?:事業)?[局部課所]|(?P<manager>(?:事業)?管理者|事業(?:会計)?(?!\w)))"
)
_OF_ENERGY = re.compile("ガス|瓦斯|エナジー|エネルギー|エネ$|電力|でんき|局$")
_OF_A_BANK = re.compile("銀行|信用(?:金庫|組合)|農業協同|郵便局|ファイナンス|カード|ペイメント")
_NO_ISSUER = re.compile(f"{_OF_A_BANK.pattern}|収納|代行|導管|ネットワーク|委託|取次|ガス[漏も]れ|保安|印刷")
_NO_NAME = re.compile(
    r"[・、。はがをにの]ガス|[、。(]|料金|使用|利用|請求|検針|お知らせ|メータ|漏れ|もれ|機器|番号|事業者?$"
)
_ISSUES = re.compile("登録番号|受取人|加入者|発行[者元]|小売事業者|請求[者元]|^T\\d{13}$")
_COPYRIGHT = re.compile(r"^(?:Copyright ?)?(?:[©@®]|\(?[Cc]\)?(?=[ \d]|[^ -~ァ-ヶ]))(?: ?20\d\d)?")
_BREAKS = re.compile(r"[\s|/【】\[\]「」©]+|^(?:お?受取人|加入者名?|発行[者元]?|差出人)")


def issuer_among(texts: Sequence[Phrase], page: Sequence[Phrase]) -> tuple[str, Phrase, bool] | None:
    """Return the likeliest company's name, where it stands, and whether that is its formal name."""
    marks = [phrase for phrase in page if _ISSUES.search(phrase.text)]
    # The company after these words only carries the gas, or the money.
    others = [
        p for p in page if len(p.text) < 16 and _NO_ISSUER.search(p.text) and not _COMPANY.search(p.text)
    ]
    others = [p for p in others if not _OF_A_BANK.search(p.text)]
    scores, found = defaultdict[str, float](float), dict[str, tuple[str, Phrase, bool]]()
    for phrase in texts:
        if any(
            words.box.is_level_with(phrase.box) and 0 < phrase.box.left - words.box.right < 6 * phrase.size
            for words in others
        ):
            continue
        is_marked = any(
            abs(mark.box.middle - phrase.box.middle) < 5 * phrase.size
            and mark.box.overlap(phrase.box)
            > -(12 if mark.box.is_level_with(phrase.box) else 4) * phrase.size
            for mark in marks
        )
        for name, score in _companies(phrase.text, is_marked):
            town = _TOWN.fullmatch(name)
            key = company_key(town[1] if town else name)
            scores[key] = max(scores[key], score + 2 * is_marked) + (
                1 if score > 2 else 1 / (1 + scores[key])
            )
            # Its bureau's name says more than the town's alone.
            if key not in found or (town and company_key(found[key][0]) == key):
                found[key] = short_company(name), phrase, score > 2 or is_marked
    best = sorted(scores.items(), key=lambda pair: -pair[1])
    is_clear = best and best[0][1] > 2 and (len(best) == 1 or best[0][1] > best[1][1])
    return found[best[0][0]] if is_clear else None


def _companies(text: str, is_marked: bool) -> Iterator[tuple[str, int]]:
    words = list(filter(None, _BREAKS.split(_COPYRIGHT.sub("", text))))
    company, town = (each.search(" ".join(words)) for each in (_COMPANY, _TOWN))
    if _NO_ISSUER.search(text) or ((company or town) and "。" in text):
        return
    if company:
        yield company[0], 4 if _OF_ENERGY.search(company[0]) else 3 if is_marked else 1
    elif town:
        yield town[1] if town["manager"] else town[0], 4
    for word in () if company or town else words:
        is_name = len(word) > 3 and _OF_ENERGY.search(word[2:]) and not _NO_NAME.search(word)
        if (is_utility(word) and not re.search("[・、。はがをに]ガス|[・、。]", word)) or (
            is_name and is_marked
        ):
            yield word, 2
        elif (opening := utility_in(word)) and not re.search("[・、。(]", opening):
            yield opening, 1


def is_short_for(brand: str, name: str) -> bool:
    """Tell whether a name such as みつばガス goes by that of 架空みつばエネルギー."""
    stem = _OF_ENERGY.sub("", company_key(brand))
    return len(stem) > 1 and stem in company_key(name)
