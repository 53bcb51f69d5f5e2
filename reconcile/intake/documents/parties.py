"""What a slip says with no label: who issued it, to whom, and under which contract."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from reconcile.intake.bills.headers import CONTRACT_NAME, NO_CONTRACT
from reconcile.intake.documents.issuers import INFORMAL, issuer_among
from reconcile.intake.documents.labels import Label
from reconcile.intake.documents.pairs import FAR, Figure, contract_in
from reconcile.intake.documents.phrases import Phrase, rows_of

_ADDRESSEE = re.compile(r"(.*?)\s*(?:様|さま|御中|殿)$")
# A trader's invoice names the contract in its subject: 4月分 ガス料金(業務用都市ガスS).
_SUBJECT = re.compile(r"ガス(?:ご?[使利]用)?(?:料金?|代金?) ?\(([^()]{4,20})\)$")
_A_BRAND = re.compile(r"(?!(?:都市|天然|LP|プロパン)?ガス ?(?:1[23]A)?$)(?!.*[税円分・、料量店局]).*ガス.*")
_ADDRESS = re.compile(r"\d-\d|丁目|番地")


def named_parties(phrases: Sequence[Phrase], figures: Sequence[Figure]) -> Iterator[Figure]:
    texts = [phrase for phrase in phrases if not phrase.is_value and not phrase.label.is_known]
    addressed = dict(_addressees(texts))
    for phrase, name in addressed.items():
        yield _figure("customer_name", name, phrase)
    taken = {f.box for f in figures if f.key in ("tariff", "site", "customer_name") and f.is_plain}
    free = [p for p in texts if p not in addressed and p.box not in taken and not _is_contract(p.text)]
    # The addressee's company may stand on the line above its department.
    free = [p for p in free if not any(_is_above(p, name) for name in addressed)]
    if issuer := issuer_among(free, phrases):
        name, phrase, is_formal = issuer
        yield replace(_figure("utility", name, phrase), label=Label("utility", 0 if is_formal else INFORMAL))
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
    for phrase in phrases:
        subject = None if phrase.has_value or phrase.label.is_foreign else _SUBJECT.search(phrase.text)
        if subject and (_is_contract(name := contract_in(subject[1])) or _A_BRAND.fullmatch(name)):
            yield _figure("tariff", name, phrase)


def _is_above(words: Phrase, name: Phrase) -> bool:
    is_aligned = -name.size < name.box.left - words.box.left < 3 * name.size
    is_company = bool(re.search("株式|有限|合同|[(][株有][)]", name.text))
    return (
        is_aligned
        and not is_company
        and 0 < name.box.middle - words.box.middle < 2.2 * name.size
        and "ガス" not in words.text
    )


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
