"""What a notice's titles and notes say of one month's prices: what is still to come off them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.intake.tariffs.note_wording import (
    Says,
    Sentence,
    figures_in_sentence,
    is_of_other_figures,
    months_in,
    off_each_bill,
    sentences_in,
)

# The keys of a printed row's `Deduction`, and of its adjustments by whether they are before tax.
DEDUCTION, PRINTED_ADJUSTMENT = "deduction", "printed_adjustment"

_OPTIONAL = re.compile("各種|制度|オプション|メニュー|ご契約|場合|お客[さ様]|セット|口座")
_AMOUNT = re.compile(r"\d(?:円|%|割)")


class Line(NamedTuple):
    """A title or a note, with the month that it is about unless it names others."""

    text: str
    month: Month | None


class Deduction(NamedTuple):
    """What the notes leave to come off a month's unit prices. The default is nothing."""

    # Yen per m³ with tax, or None for the government's subsidy of the month.
    yen: Amount | None = 0
    # The sentence that leaves it unknown whether the prices hold the subsidy, and whether that has no figure.
    unclear: str = ""
    is_bare_mention: bool = False
    # The one figure that such sentences give for the month.
    figure: Amount | None = None
    # Sentences about discounts, which a column or the tariff may account for.
    discounts: tuple[str, ...] = ()
    # Yen off each bill, each with the option that earns it.
    by_option: tuple[tuple[str, int], ...] = ()


def speaks_of_prices(lines: Iterable[str]) -> bool:
    """Tell whether they say more than the flat sheet takes for granted."""
    return any(
        re.search(r"調整(?:額|単価).{0,20}\d", line)
        or any(s.says is not Says.HELD for s in sentences_in(line))
        for line in lines
    )


def deduction_in(own: Sequence[Line], others: Sequence[Line], month: Month, is_net: bool) -> Deduction:
    """Read a table's `own` lines, and the page's `others` where those do not decide.

    `is_net` is that the header of its prices says that the subsidy is off them.
    """
    near, far = _about(own, month), _about(others, month)
    answers = [pair for pair in near if pair[0].is_answer] or [pair for pair in far if pair[0].is_answer]
    subsidy = [pair for pair in near if not pair[0].is_discount]
    if all(sentence.says is Says.MENTIONED for sentence, _ in subsidy):
        subsidy += [pair for pair in far if not pair[0].is_discount]
    found = Deduction() if is_net and not answers else _subsidy(answers[-1:] or subsidy, month)
    for sentence, _ in (*near, *far):
        if not sentence.is_discount:
            continue
        # Prices per m³ cannot hold it, so 割り引いています only says that it is given.
        off = (
            None
            if re.search("含|込|済|後の|反映", sentence.text) and sentence.says is Says.HELD
            else off_each_bill(sentence.text)
        )
        if off and dict(found.by_option).get(off[0], off[1]) == off[1]:
            found = found._replace(by_option=(*found.by_option, off))
        elif answers or sentence.says is Says.HELD:
            continue
        elif _AMOUNT.search(sentence.text) or not _OPTIONAL.search(sentence.text):
            found = found._replace(discounts=(*found.discounts, sentence.printed))
    return found


def _about(lines: Iterable[Line], month: Month) -> list[tuple[Sentence, bool]]:
    """Return the sentences that may hold for the month, each with whether its line is that month's."""
    found = []
    for line in lines:
        for sentence in sentences_in(line.text):
            named = months_in(sentence.text)
            if named and month.number not in named:
                if "検針" in sentence.text or "終了" in sentence.text:
                    continue
                sentence = sentence._replace(says=Says.MENTIONED)
            elif sentence.is_of_adjustment or (
                named and "終了" in sentence.text and sentence.says is Says.HELD
            ):
                sentence = sentence._replace(says=Says.MENTIONED)
            found.append((sentence, line.month == month))
    return found


def _subsidy(sentences: Sequence[tuple[Sentence, bool]], month: Month) -> Deduction:
    said = {sentence.says for sentence, _ in sentences} - {Says.MENTIONED}
    if not sentences or said == {Says.HELD}:
        return Deduction()
    of_prices = [pair for pair in sentences if not is_of_other_figures(pair[0].text)]
    figures = {
        yen
        for sentence, is_own in of_prices
        for yen, named in figures_in_sentence(sentence.text)
        if (month.number in named if named else is_own or sentence.is_answer)
    }
    is_governments = any(sentence.is_governments for sentence, _ in sentences)
    is_in_yen = not any(re.search(r"%|円[^、]{0,5}税[抜別]|税[抜別]き?\d", s.text) for s, _ in of_prices)
    if said == {Says.DUE} and is_in_yen and (len(figures) == 1 or (is_governments and not figures)):
        return Deduction(yen=min(figures, default=None))
    telling = next((s for s, _ in sentences if s.says is Says.DUE), sentences[0][0])
    return Deduction(
        unclear=telling.printed,
        is_bare_mention=is_governments and not (said or figures),
        figure=min(figures) if len(figures) == 1 and is_in_yen else None,
    )
