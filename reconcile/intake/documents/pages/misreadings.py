"""What Japanese print makes likelier, of characters that look alike. No digit is ever changed to another."""

import re
from itertools import islice

from reconcile.intake.documents.pages.letters import plain
from reconcile.intake.documents.pages.page import Word

_KANA = "[ァ-ヶー]"
_AS_KANA = str.maketrans("力口卜夕工二八才", "カロトタエニハオ")
_SMALL = str.maketrans("ヤユヨ", "ャュョ")
_FIGURE = re.compile(r"(?<![\d.,/])(¥?)([1-9]\d{0,2}(?:[.,]\d{3})*|\d+)([.,]\d{1,2})?(?![\d/]|[.,]\d)(円?)")


def likelihood(character: str) -> float:
    """A weight for the model's choice: none for what Japanese does not write, little for a rare form."""
    try:
        code = plain(character).replace("¥", "\\").encode("cp932")
    except UnicodeEncodeError:
        return 0
    is_common = character.isascii() or len(code) == 1 or code < b"\x83\x9f" or b"\x87" < code < b"\x98\x9f"
    return 1 if is_common or plain(character).isascii() else 0.02


def mended(text: str) -> str:
    text = re.sub(r"^T(?=\d{3}-\d{4}(?!\d))", "〒", plain(text))
    text = re.sub(r"(?<=\d)[Oo〇](?=[\d,.円年月日]|$)|(?<=\d[,.])[Oo]", "0", text)
    text = re.sub(r"(?<=\d)[、·・'](?=\d{3}(?!\d))", ",", text)
    text = re.sub(r"(?<=\d)[ー一―](?=\d)", "-", text)
    text = re.sub(r"(?<![A-Za-z.@])m[23'\"°?]?(?![A-Za-z\d.])", "m3", text)  # ㎥ is too fine for the model.
    return _FIGURE.sub(_punctuated, _kana_mended(text))


def _kana_mended(text: str) -> str:
    """The length stays the same."""
    alike = "[力口卜夕工二八才]"
    text = re.sub(f"[xX×](?=[ー一](?:{_KANA}|{alike}))", "メ", text)
    text = re.sub(rf"(?<={_KANA})[一―-](?={_KANA}|{alike}[一ー])", "ー", text)
    text = re.sub(rf"(?<={_KANA}){alike}(?={_KANA}|一)", lambda one: one[0].translate(_AS_KANA), text)
    text = re.sub(rf"(?<={_KANA}{{2}})[一―](?![般部式括時律覧])", "ー", text)
    text = re.sub(
        "(?<=[キシチニヒミリギジビピ])[ヤユヨ](?=[ーンッウ])", lambda one: one[0].translate(_SMALL), text
    )
    text = re.sub("(?<![ァ-ヶー])ロ(?=[一-鿿])", "口", text)
    return re.sub("[力カ]ス(?=料|使|代|メ|株|$)", "ガス", text)


def mended_across(words: list[Word]) -> list[Word]:
    """Each character of a spaced-out label is read alone, and only its neighbours tell 夕 from タ."""
    runs: list[list[Word]] = []
    for word in sorted(words, key=lambda word: word.left):
        middle, reach = (word.top + word.bottom) / 2, 2 * (word.bottom - word.top)
        before = (
            run
            for run in runs
            if run[-1].top < middle < run[-1].bottom and word.left - run[-1].right < reach
            if _is_spaced_out(run[-1].text)
        )
        if _is_spaced_out(word.text) and (run := next(before, None)):
            run.append(word)
        else:
            runs.append([word])
    result = []
    for run in runs:
        letters = iter(_kana_mended("".join(word.text for word in run)))
        result += [word._replace(text="".join(islice(letters, len(word.text)))) for word in run]
    return result


def _is_spaced_out(text: str) -> bool:
    return len(text) < 3 and not any(map(str.isdigit, text))


def _punctuated(figure: re.Match[str]) -> str:
    """A comma and a point differ by a speck, but a comma is always followed by three digits."""
    sign, whole, fraction, unit = figure.groups("")
    if sign or unit or fraction or len(re.findall("[.,]", whole)) > 1:
        whole = whole.replace(".", ",")
    return sign + whole + fraction.replace(",", ".") + unit
