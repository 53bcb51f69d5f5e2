"""What a slip says with no label: who issued it, to whom, and under which contract."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reconcile.core.text import company_key, short_company
from reconcile.intake.bills.headers import CONTRACT_NAME, NO_CONTRACT
from reconcile.intake.documents.labels import Label
from reconcile.intake.documents.pairs import FAR, Figure, contract_in
from reconcile.intake.documents.phrases import Phrase, rows_of
from reconcile.intake.ledgers.titles import is_utility, utility_in

_ADDRESSEE = re.compile(r"(.*?)\s*(?:様|さま|御中|殿)$")
_ADDRESS = re.compile(r"\d-\d|丁目|番地")
_COMPANY = re.compile(
    r"(?:株式会社|\(株\))\s?[^\s()]+|[^\s()]+\s?(?:株式会社|\(株\))|\S+[市町村]\s?\S*(?:企業|ガス|水道)局"
)
# A town's gas works also bills as a department, or in its manager's name. 都市ガス is no town's.
_TOWN = re.compile(
    r"((?:京都|\S*[^\s都])[市町村])\s?(?:ガス|上?下?水道|公営|企業|・)*(?:ガス|企業)(?:・?上?下?水道)?"
    r"(?:[局部課]|(?:事業)?(?P<manager>管理者))"
)
_NO_ISSUER = re.compile("銀行|信用金庫|収納|代行|ファイナンス|カード|ペイメント|導管|ネットワーク")
_ISSUES = re.compile("登録番号|受取人|加入者|発行[者元]|小売事業者|請求[者元]")
_BREAKS = re.compile(r"[\s|/【】\[\]「」©]+|^(?:受取人|加入者名?|発行[者元]?)")


def named_parties(phrases: Sequence[Phrase]) -> Iterator[Figure]:
    texts = [phrase for phrase in phrases if not phrase.is_value and not phrase.label.is_known]
    addressed = dict(_addressees(texts))
    for phrase, name in addressed.items():
        yield _figure("customer_name", name, phrase)
    if issuer := _issuer([phrase for phrase in texts if phrase not in addressed], phrases):
        yield issuer
    for before, phrase in pairwise(phrase for row in rows_of(phrases) for phrase in row):
        # 152.10円(B) names the table that the price is of.
        is_close = before.box.is_level_with(phrase.box) and before.box.overlap(phrase.box) > -phrase.size
        if (
            is_close
            and re.fullmatch(r"\d+\.\d\d(?:円(?:/m3)?)?", before.text)
            and re.fullmatch(r"\([A-H]\)", phrase.text)
        ):
            yield _figure("table", phrase.text[1], phrase)
    for phrase in texts:
        name = contract_in(phrase.text.strip("()[]【】") if phrase.text[0] in "([【" else phrase.text)
        if not (phrase.has_value or phrase.label.key or phrase.label.is_foreign) and _is_contract(name):
            yield _figure("tariff", name, phrase)


def _is_contract(name: str) -> bool:
    is_line = re.search("基本|従量|単位|ガス料金|請求|今[回月]|当月|^ご|[の。、]", name)
    return len(name) > 3 and bool(CONTRACT_NAME.search(name)) and not (NO_CONTRACT.search(name) or is_line)


def _figure(key: str, name: str, phrase: Phrase) -> Figure:
    return Figure(key, name, "", name, phrase.page, phrase.box, Label(key), FAR - 0.1, phrase.box)


def _addressees(texts: Sequence[Phrase]) -> Iterator[tuple[Phrase, str]]:
    for phrase in texts:
        if not (match := _ADDRESSEE.fullmatch(phrase.text)) or re.search("お客$|皆$|各位", match[1]):
            continue
        names = [phrase] if match[1] else []
        before = [p for p in texts if p.box.is_level_with(phrase.box) and p.box.left < phrase.box.left]
        for other in sorted(before, key=lambda p: -p.box.left):
            if names and (other.box.overlap(names[0].box) < -1.5 * other.size or _ADDRESS.search(other.text)):
                break
            names.insert(0, other)
        whole = " ".join(match[1] if name is phrase else name.text for name in names)
        yield from ((name, whole) for name in names)


def _issuer(texts: Sequence[Phrase], phrases: Sequence[Phrase]) -> Figure | None:
    """Return the likeliest company, by a gas company's name, its legal form and a registration number."""
    marks = [phrase for phrase in phrases if _ISSUES.search(phrase.text)]
    scores, found = Counter[str](), dict[str, Figure]()
    for phrase in texts:
        if _NO_ISSUER.search(phrase.text):
            continue
        is_marked = any(
            abs(mark.box.middle - phrase.box.middle) < 4 * phrase.size
            and mark.box.overlap(phrase.box) > -4 * phrase.size
            for mark in marks
        )
        for name, score in _companies(phrase.text):
            town = _TOWN.fullmatch(name)
            key = company_key(town[1] if town else name)
            scores[key] = max(scores[key], score + 2 * is_marked) + 1
            # Its bureau's name says more than the town's alone.
            if key not in found or (town and company_key(found[key].text) == key):
                found[key] = _figure("utility", short_company(name), phrase)
    best = scores.most_common(2)
    is_clear = best and best[0][1] > 2 and (len(best) == 1 or best[0][1] > best[1][1])
    return found[best[0][0]] if is_clear else None


def _companies(text: str) -> Iterator[tuple[str, int]]:
    words = list(filter(None, _BREAKS.split(text)))
    if company := _COMPANY.search(" ".join(words)):
        if "。" not in text:
            yield company[0], 4 if re.search("ガス|瓦斯|エナジー|エネルギー|局", company[0]) else 1
        return
    if "。" not in text and (town := _TOWN.search(" ".join(words))):
        yield town[1] if town["manager"] else town[0], 4
        return
    for word in words:
        if is_utility(word) and not re.search("[・、。はがをに]ガス|[・、。]", word):
            yield word, 2
        elif (opening := utility_in(word)) and not re.search("[・、。(]", opening):
            yield opening, 1
