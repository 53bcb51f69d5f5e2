"""What Japanese print makes likelier, of characters that look alike. No digit is ever changed to another."""

import re

from reconcile.intake.documents.pages.letters import plain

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
    text = plain(text)
    text = re.sub(r"(?<=\d)[Oo〇](?=[\d,.円年月日]|$)|(?<=\d[,.])[Oo]", "0", text)
    text = re.sub(r"(?<=\d)[、·・'](?=\d{3}(?!\d))", ",", text)
    text = re.sub(r"(?<=\d)[ー一―](?=\d)", "-", text)
    text = re.sub(rf"(?<={_KANA})[一―-](?={_KANA})|(?<={_KANA}{{2}})[一―](?![般部式括時律])", "ー", text)
    text = re.sub(rf"(?<={_KANA})[力口卜夕工二八才](?={_KANA})", lambda one: one[0].translate(_AS_KANA), text)
    text = re.sub(
        "(?<=[キシチニヒミリギジビピ])[ヤユヨ](?=[ーンッウ])", lambda one: one[0].translate(_SMALL), text
    )
    text = re.sub("[力カ]ス(?=料|使|代|メ|株|$)", "ガス", text)
    return _FIGURE.sub(_punctuated, text)


def _punctuated(figure: re.Match[str]) -> str:
    """A comma and a point differ by a speck, but a comma is always followed by three digits."""
    sign, whole, fraction, unit = figure.groups("")
    if sign or unit or fraction or len(re.findall("[.,]", whole)) > 1:
        whole = whole.replace(".", ",")
    return sign + whole + fraction.replace(",", ".") + unit
