"""One bill, made of a slip's figures: what was chosen, what else could have been, and how sure it is."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import ne

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.text import narrow, table_key
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.headers import CONTRACT_NAME
from reconcile.intake.bills.money_headers import Meaning
from reconcile.intake.documents.arithmetic.candidates import likeliest
from reconcile.intake.documents.arithmetic.choice import readings_of
from reconcile.intake.documents.arithmetic.metering import INDEXES
from reconcile.intake.documents.arithmetic.reading import Reading
from reconcile.intake.documents.arithmetic.terms import LINE_KEYS, is_untold, may_be_item, sense, signed
from reconcile.intake.documents.arithmetic.unlabelled import reclaimed
from reconcile.intake.documents.corrections import field_name
from reconcile.intake.documents.dating import Dating, datings, debit_day, due_date, is_printed_once
from reconcile.intake.documents.labels import LAST_RANK, Label
from reconcile.intake.documents.pages import Page
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.slips import holds_several
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.values import Refusal

NAMES = (*IDENTITY, "utility", "tariff", "invoice_id", "period_kind", "options")
# No sum tests these, so a picture's are not taken.
_UNTESTED = ("late_price", "table", "meters", "contract_max", "contract_annual")
# With such a word on the page, the indexes may not be all that the usage comes from.
_OTHER_METERING = re.compile("取替|取り替|交換|乗率|補正|係数|推定|認定")
_SEN = 100
OF_THE_PERIOD = ("period", "period_start", "period_end", "previous_reading_date", "reading_date", "days")


@dataclass
class Invoice:
    """One bill. With a `problem`, its figures are only the likeliest, and it must not be checked."""

    page: int
    slip: int
    is_picture: bool
    # By the export's keys.
    figures: dict[str, Figure] = field(default_factory=dict)
    # Other amounts on the way to its total, such as a lease.
    items: list[Figure] = field(default_factory=list)
    # For each key, the other values that its labels could have.
    rivals: dict[str, list[Figure]] = field(default_factory=dict)
    problem: Message | None = None
    # The keys of a picture's figures that nothing confirms.
    unconfirmed: tuple[str, ...] = ()
    # A picture's dates only fit its month: enough, unless the price depends on them.
    has_loose_dates: bool = False
    # A picture gives their year, or their month, only once.
    has_lone_year: bool = False
    # Its charge holds nothing but gas, by its label or by what else the invoice lists.
    is_gas_alone: bool = True
    # What it asks for is its charge and its items.
    adds_up: bool = True
    # Its gas charge is printed as such, and its items make up the rest of what it asks for.
    is_itemised: bool = False
    # Its due date is only the day of its debit, which no rule of a tariff sets.
    is_debited: bool = False
    # The relations that hold under its figures.
    holds: frozenset[str] = frozenset()

    def is_typed(self, key: str) -> bool:
        return key in self.figures and self.figures[key].is_corrected

    @property
    def asked(self) -> Amount | None:
        figure = self.figures.get("invoice_total") or self.figures.get("total")
        return figure.value if figure else None


def invoice_of(
    page: Page, slip: int, figures: list[Figure], typed: Mapping[str, str], is_row: bool
) -> Invoice | None:
    """Return None if there is no bill here at all."""
    invoice = Invoice(page.number, slip, page.is_picture)
    as_read = figures
    try:
        figures = _corrected(figures, typed, page)
    except Refusal as refusal:
        invoice.problem = refusal.message
    readings = readings_of(figures, invoice.is_picture)
    if len(readings) == 1 and not invoice.is_picture:
        figures = reclaimed(figures, readings[0])
    periods = datings(figures, invoice.is_picture)
    plain = {figure.key: figure for figure in reversed(figures) if figure.is_plain}
    if not (readings or is_row or typed or {"usage", "total"} <= plain.keys()):
        return None
    if not (periods or is_row or typed or plain.keys() & {*IDENTITY[:2], *OF_THE_PERIOD, "current_index"}):
        return None
    for key in (*NAMES, *_UNTESTED):
        named = [f for f in figures if f.key == key and not f.label.is_foreign and (f.header or f.is_plain)]
        named = [f for f in likeliest(named) if f.is_plain or (f.cost < 1 and key in IDENTITY[:2])]
        if key == "customer_id":
            named.sort(key=lambda f: (f.label.is_guess, f.label.rank))
            named = [f for f in named if f.label.rank < LAST_RANK or len(named) == 1]
            named = _most_often_read(named, figures) if invoice.is_picture and named else named
        if key == "table":
            named = [f for f in named if f.is_corrected or len(table_key(f.text)) == 1]
        if key == "tariff":
            named = [f for f in named if _doubt(f) == min(map(_doubt, named))]
        is_sure = len(named) == 1 or (named and (key in IDENTITY or named[0].cost < named[1].cost))
        if is_sure and (key in NAMES or not invoice.is_picture or named[0].is_corrected):
            invoice.figures[key] = named[0]
    if readings:
        _take(invoice, readings[0], figures)
    else:
        invoice.figures |= {key: plain[key] for key in ("usage", "total") if key in plain}
    invoice.figures |= periods[0].figures if periods else {}
    if periods and "days" not in typed and not invoice.is_picture and invoice.is_typed("period_end"):
        # Vouching for a period does not mend the days that are printed beside it.
        for read in (dating.figures for dating in datings(as_read, is_picture=False) if dating.fails):
            if all(read[key].value == invoice.figures[key].value for key in read if key != "days"):
                invoice.figures = read | invoice.figures
    if periods and (due := due_date(figures, periods[0], invoice.is_picture)):
        invoice.figures["due_date"] = due
    elif periods and not invoice.is_picture and (debit := debit_day(figures, periods[0])):
        invoice.figures["due_date"], invoice.is_debited = debit, True
    for figure in (f for f in figures if f.is_corrected and not EXPORT.by_key[f.key].is_date):
        if figure.key not in ("period", "billing_month") and not invoice.is_typed(figure.key):
            invoice.figures[figure.key] = figure
    if not is_row and not typed and holds_several(figures):
        invoice.problem = msg("document.several")
    invoice.problem = invoice.problem or _problem(invoice, readings, periods, page)
    if invoice.is_picture and readings and periods:
        _confirm(invoice, readings[0], periods[0], figures)
    for key in {figure.key for figure in as_read} & EXPORT.by_key.keys():
        chosen = invoice.figures.get(key)
        others = (f for f in as_read if f.key == key and not f.label.is_foreign)
        if rivals := [f for f in likeliest(others) if not chosen or f.value != chosen.value]:
            invoice.rivals[key] = rivals
    return invoice


def _most_often_read(numbers: list[Figure], figures: Sequence[Figure]) -> list[Figure]:
    """Where a stub's number is read otherwise than the slip's, only a third printing says which is right."""
    first = numbers[0]
    same = (f for f in figures if f.key == first.key and f.is_plain and len(f.text) == len(first.text))
    like = {f.box: f for f in same if sum(map(ne, f.text, first.text)) < 2}.values()
    counts = Counter(f.text for f in like).most_common(2)
    if len(counts) < 2:
        return numbers
    return [f for f in like if f.text == counts[0][0] and counts[0][1] > counts[1][1]][:1]


def _doubt(name: Figure) -> int:
    """Under a label as loose as ご契約 there may be anything, such as the kind of gas."""
    is_told = name.cost < 1 and bool(re.search("プラン|メニュー|コース|種別", name.header))
    if CONTRACT_NAME.search(name.text):
        return 0 if name.header else 2
    return 1 if is_told and len(name.text) > 2 else 3


def _corrected(figures: list[Figure], typed: Mapping[str, str], page: Page) -> list[Figure]:
    """Return them with what was typed in the place of what was read. A blank takes a figure away."""
    gone = {*typed, *(("period",) if {"period_start", "period_end"} <= typed.keys() else ())}
    if "period" in typed:
        gone.update(OF_THE_PERIOD[1:-1])
    elif ends := typed.keys() & {"period_start", "period_end"}:
        # The other end stays as it was read.
        read = next((dating.figures for dating in datings(figures, is_picture=False)), {})
        figures = [
            *(f for f in figures if f.key not in OF_THE_PERIOD[:-1]),
            *(f for k, f in read.items() if k not in (*ends, "days")),
        ]
    # 請求金額 has the key of the gas charge, and stays as what is asked for.
    kept = [f for f in figures if f.key not in gone]
    totals = [f for f in figures if f.key == "total" in typed and "invoice_total" not in typed]
    has_gas = any(f.label.rank < MIXED_TOTAL_RANK for f in totals)
    # Vouching for one of two printed totals does not unprint the other.
    vouched = {f.value for f in totals if not page.is_picture and str(f.value) == typed["total"]}
    kept += [
        replace(f, key="invoice_total")
        for f in totals
        if (has_gas and f.label.rank >= MIXED_TOTAL_RANK) or (vouched and f.value not in vouched)
    ]
    for key, text in typed.items():
        column = EXPORT.by_key[key]
        try:
            value = column.parse(narrow(text))
        except Refusal as refusal:
            raise Refusal(
                "document.bad-correction", field=name_of(key), value=text, reason=refusal.message
            ) from None
        if value is not None:
            kept.append(
                Figure(
                    key, value, column.header("ja"), text, page.number, label=Label(key), is_corrected=True
                )
            )
    return kept


def _take(invoice: Invoice, reading: Reading, figures: Sequence[Figure]) -> None:
    invoice.figures |= reading.figures
    invoice.items, invoice.adds_up = reading.items, "sum" not in reading.fails
    invoice.holds = frozenset(reading.holds)
    invoice.is_itemised = "sum" in reading.holds and invoice.adds_up
    is_bare = (
        "lines" in reading.holds
        and not reading.items
        and reading.figures.keys().isdisjoint(("late_charge", "carried_late_charge", "estimate_settlement"))
    )
    # An invoice lists what it charges for. In a picture, an item may have been missed.
    total = reading.figures["total"]
    has_part = any(f.key == "total" and f.is_plain and 0 < f.value < total.value for f in figures)
    is_bare |= not (invoice.is_picture or has_part or any(map(may_be_item, figures)))
    invoice.is_gas_alone = total.label.rank < MIXED_TOTAL_RANK or is_bare
    if invoice.is_picture and (basic := invoice.figures.get("basic")) and not basic.is_corrected:
        # A sum that is cut to the yen says nothing of the sen.
        invoice.figures["basic"] = replace(basic, value=int(basic.value))
    if invoice.is_picture and "product" not in reading.holds:
        invoice.figures.pop("volumetric", None)
    if invoice.is_picture and "volumetric" not in invoice.figures and reading.figures["usage"].value < _SEN:
        # Nor does it of the sen of a price, until they come to a yen.
        invoice.figures.pop("unit_price", None)


def name_of(key: str) -> Message:
    return field_name(key) if key in INDEXES else msg(f"document.name-{key}")


def shown(figures: Sequence[Figure]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"{figure.header} {figure.text}".strip() for figure in figures))


def _problem(
    invoice: Invoice, readings: Sequence[Reading], periods: Sequence[Dating], page: Page
) -> Message | None:
    missing = [key for key in ("usage", "total") if key not in invoice.figures] + ["period"] * (not periods)
    if missing or not readings:
        return msg("document.lacks", missing=tuple(map(name_of, missing or ["total"])))
    for key in ("usage", "total"):
        if len({reading.figures[key].value for reading in readings}) > 1:
            return msg(
                "document.two-readings",
                field=name_of(key),
                figures=shown([r.figures[key] for r in readings]),
            )
    if len(periods) > 1:
        ends = [figure for dating in periods for key, figure in dating.figures.items() if key != "days"]
        return msg("document.two-readings", field=name_of("period"), figures=shown(ends))
    relation, is_vouched = readings[0].contradiction, any(map(invoice.is_typed, ("usage", *INDEXES)))
    if invoice.is_picture and not (relation == "indexes" and is_vouched):
        return None  # What does not add up there is more likely misread, and is said to be unconfirmed.
    if "indexes" in readings[0].fails and not is_vouched:
        relation = "indexes" if _OTHER_METERING.search("".join(w.text for w in page.words)) else relation
    if relation:
        return msg(f"document.fails-{relation}", figures=shown(readings[0].fails[relation]))
    return msg("document.fails-days", figures=shown(periods[0].fails)) if periods[0].fails else None


def _confirm(invoice: Invoice, reading: Reading, dating: Dating, figures: Sequence[Figure]) -> None:
    asked = reading.figures.get("invoice_total")
    has_loose_items = bool(reading.items) and not reading.holds & {"lines", "sum"}
    # Where there are other lines, only the unit price shows that the usage and the charge are one bill's.
    lines = [f for f in figures if f.key in ("usage", "basic", "volumetric") and f.is_plain]
    is_crowded = len({(f.key, f.value) for f in lines}) > len({f.key for f in lines})
    is_crowded |= (
        len({f.value for f in figures if f.key == "volumetric" and f.is_own and f.is_under_label}) > 1
    )
    stated, usage = reading.figures.get("volumetric"), reading.figures["usage"].value
    has_no_price = stated and usage and not isinstance(stated.value, int) and stated.value * 100 % usage
    is_tied = "product" in reading.holds or not (is_crowded or has_no_price)
    # A total with lines that do not give it may hold an item that was missed.
    total = reading.figures["total"]
    has_loose_items |= "lines" not in reading.holds and any(
        may_be_item(f)
        or (f.is_own and f.key in ("basic", "volumetric"))
        or (f.is_own and f.key == "total" and f.label.rank < MIXED_TOTAL_RANK and f.value != total.value)
        for f in figures
    )
    is_charge_sure = reading.is_charge_confirmed and is_tied and (invoice.is_gas_alone or not has_loose_items)
    # What is also printed as the total of a page that has an item is not the gas alone.
    is_total = any(
        f.key == "total" and f.label.rank >= MIXED_TOTAL_RANK and f.value == total.value for f in figures
    )
    has_item = any(not f.key and f.is_own and f.value and sense(f) is Meaning.ADDED for f in figures)
    is_charge_sure &= "lines" in reading.holds or not (is_total and has_item)
    # With an item that could be anything, the sum does not say which of its parts is the gas.
    is_charge_sure &= "lines" in reading.holds or not any(is_untold(item.header) for item in reading.items)
    is_charge_sure &= not _has_loose_deduction(reading, figures)
    confirmed = {
        **{k: "indexes" not in reading.fails or invoice.is_typed(k) for k in INDEXES if k in invoice.figures},
        "usage": reading.is_usage_confirmed and reading.contradiction != "indexes",
        "total": is_charge_sure or reading.figures["total"].is_corrected,
        "invoice_total": "sum" not in reading.fails or bool(asked and asked.is_corrected),
        "period": not dating.fails and (dating.is_counted or dating.fits_month),
    }
    invoice.unconfirmed = tuple(key for key, is_confirmed in confirmed.items() if not is_confirmed)
    invoice.has_loose_dates = not dating.is_counted
    invoice.has_lone_year = is_printed_once(dating, figures)


def _has_loose_deduction(reading: Reading, figures: Sequence[Figure]) -> bool:
    """Tell whether a total of several trades has a deduction, and no printed gas charge says whose it is.

    The sum holds on whichever side it is counted.
    """
    gas = reading.figures["total"].value
    if any(f.value == gas for f in figures) or Meaning.OTHER_UTILITY not in map(sense, reading.items):
        return False
    lines = (reading.figures[key] for key in LINE_KEYS if key in reading.figures)
    return any(signed(f) < 0 for f in (*reading.items, *lines))


def unconfirmed_figures(invoice: Invoice) -> tuple[Message, ...]:
    """Return each unconfirmed figure in words, as it was read."""
    keys = {"period": ("period_start", "period_end", "reading_date", "billing_month")}
    return tuple(
        msg(
            "document.read-as",
            field=name_of(key),
            text=" ~ ".join(
                dict.fromkeys(invoice.figures[k].text for k in keys.get(key, (key,)) if k in invoice.figures)
            ),
        )
        for key in invoice.unconfirmed
    )
