"""A value paired with a label."""

import re
from dataclasses import dataclass, replace
from typing import Any

from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.documents.labels import NO_LABEL, Label, Whose
from reconcile.intake.documents.phrases import Box, Phrase, around
from reconcile.intake.documents.phrasing.cutting import as_date
from reconcile.intake.tables import dates, values

# From this cost on, a figure is not where its label's would be.
FAR = 2
# The key of a figure that only says that a label of the period's first day is there, read or not.
HAS_START = "has-start"
# In a row of items, what 単価 is for each kind of line.
PRICE_OF = {"adjustment_amount": "adjustment", "subsidy_amount": "subsidy", "basic": "", "discount": ""}
_SHORTEST_NUMBER = 2
_AN_AMOUNT = re.compile(r"m3$|^-?\d+\.\d\d?$")
_TABLE = "(?:適用)?(?:(?:料金表|料金区分|表) ?[A-H]|[A-H] ?(?:料金表|表))(?: ?を?適用)?"
_OF_A_SUPPLY = "税込み?|13A|都市ガス|口座振替|クレジット(?:カード)?(?:払い)?|ご?(?:契約|利用|適用)中"
_BESIDE_A_CONTRACT = re.compile(
    rf"(?: ?[(\[〔【](?:{_TABLE}|{_OF_A_SUPPLY})[)\]〕】]|{_TABLE}| (?:{_OF_A_SUPPLY})|/ ?[A-H]|[ ・/、(]"
    r"| ?[(\[〔【][^()\[\]]*(?:する|変更|こちら)[)\]〕】])+$"
    r"|^(?:都市ガス ?)?\(?13A\)?[ ・/]+"
)
_KINDS: dict[object, tuple[str, ...]] = {
    dates.loose_day: ("day",),
    dates.span: ("span", "day"),
    dates.month: ("month",),
    values.identifier: ("code", "number", "text"),
}


@dataclass(frozen=True, eq=False, slots=True)
class Figure:
    """A value as one label would have it. With no key, it is an amount under words that name no column."""

    key: str
    value: Any
    # The label and the value, as printed.
    header: str
    text: str
    page: int
    # None for what a person typed, or was worked out.
    box: Box | None = None
    label: Label = NO_LABEL
    # How poorly its position suits the label. 0 is next to it.
    cost: float = 0
    # Of the label and the value together.
    extent: Box | None = None
    # Whose the block is that it stands in.
    block: Whose = Whose.THIS_BILL
    is_corrected: bool = False
    # What stands beside and above a day, though it is no label that is known.
    words: str = ""

    @property
    def is_own(self) -> bool:
        return self.block is Whose.THIS_BILL and not self.label.is_foreign

    @property
    def is_under_label(self) -> bool:
        return bool(self.box and self.extent and self.extent.top < self.box.top - self.box.height / 2)

    @property
    def is_plain(self) -> bool:
        """Its words and its position leave no doubt of what it is."""
        return self.is_own and self.cost < FAR and not self.label.is_guess


def value_of(key: str, phrase: Phrase) -> Any:
    """Return what the column's own parser makes of it, or None if it is not of that kind."""
    column = EXPORT.by_key.get(key)
    parse = column.parse if column else values.unit_price
    kinds = _KINDS.get(parse, ("number",) if isinstance(parse, values.Number) else ("text",))
    if parse in (dates.loose_day, dates.span, dates.month) and phrase.kind not in kinds:
        text = as_date(phrase, parse is dates.month)
        phrase = (
            replace(phrase, text=text, kind="month" if parse is dates.month else "day") if text else phrase
        )
    if phrase.kind not in kinds or (parse is values.identifier and not _is_identifier(phrase.text)):
        return None
    try:
        return (dates.loose_day if phrase.kind == "day" else parse)(phrase.text)
    except values.Refusal:
        return None


def _is_identifier(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9A-Za-z ./・_-]*[0-9][0-9A-Za-z-]*", text)) and not _AN_AMOUNT.search(text)


def contract_in(text: str) -> str:
    """Return a contract's name without what is said of this bill beside it, such as its table."""
    return _BESIDE_A_CONTRACT.sub("", text) or text


def figure_of(value: Phrase, label: Label, named: Phrase, cost: float = 0) -> Figure | None:
    if value.text.endswith("/m3") and label.key in PRICE_OF:
        label = label._replace(
            key=PRICE_OF[label.key] or "unit_price", is_guess=label.is_guess or not PRICE_OF[label.key]
        )
    key = label.key if label.key in EXPORT.by_key else ""
    if key == "tariff":
        value = replace(value, text=contract_in(value.text))
    is_speck = key == "customer_id" and len(value.text) < _SHORTEST_NUMBER
    if is_speck or (parsed := value_of(key, value)) is None:
        return None
    extent = around((value.box, named.box))
    return Figure(key, parsed, named.text, value.text, value.page, value.box, label, cost, extent)


def unlabelled(value: Phrase, cost: float) -> Figure | None:
    """Return what its form alone says that it may be."""
    key = {"span": "period", "month": "billing_month", "day": "paid_date", "code": "invoice_id"}.get(
        value.kind
    )
    if value.kind == "number":
        key = "usage" if value.text.endswith("m3") and "/" not in value.text else ""
        key = "days" if re.search("日間?$", value.text) else "unit_price" if "/" in value.text else key
        key = key or (("usage" if value.text.isdigit() else "unit_price") if value.is_factor else "")
    figure = None if key is None else figure_of(value, Label(key, is_guess=True), value, cost)
    return figure and replace(figure, header="")
