"""The table of adjustments: for a utility or one of its contracts, a month's adjustment or its change."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import narrow
from reconcile.intake.tables import values
from reconcile.intake.tables.records import Record
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.prices import Adjustment, Change, Prices

MOST_PER_M3 = 1_000
_UNCHANGED = re.compile(
    r"据え?置き?|(?:変更|変動|増減|改定)(?:なし|無し?)|変わらず|同額|前月と?同[じ額]?|±0(?:\.0*)?円?(?:/m3)?"
    "|unchanged|nochange"
)
_UP = re.compile("の?(?:値上げ?|値上が?り|引き?上げ?|上昇|増額?|アップ|プラス|[↑↗]|up)")
_DOWN = re.compile("の?(?:値下げ?|値下が?り|引き?下げ?|下落|減額?|ダウン|マイナス|[↓↘▼▽]|down)")


@dataclass(frozen=True)
class _ChangeOfPrice(values.Number):
    """A signed figure, or one whose direction is in words, as notices print it."""

    def __call__(self, cell: object) -> Amount | None:
        text = re.sub(r"\s", "", narrow(cell)).casefold() if isinstance(cell, str) else ""
        if _UNCHANGED.fullmatch(text):
            return 0
        for words, sign in ((_UP, 1), (_DOWN, -1)):
            if words.search(text):
                yen = super().__call__(words.sub("", text))
                if yen is None or (yen < 0 < sign) or ("+" in text and sign < 0):
                    raise values.Refusal("cell.not-number")
                return sign * magnitude(yen)
        return super().__call__(cell)


change_of_price = _ChangeOfPrice(**vars(values.unit_price))


class _Figures(NamedTuple):
    adjustments: dict[tuple[str, Month], Adjustment]
    changes: dict[tuple[str, str | None, Month], Change]


class AdjustmentReader:
    def __init__(self, catalogue: Catalogue) -> None:
        self.doubts: list[Message] = []
        self._catalogue = catalogue
        self._of_contracts, self._of_utilities = _Figures({}, {}), _Figures({}, {})

    def enter(self, record: Record, source: str) -> Iterator[Message]:
        """Take a row, and yield its faults."""
        for key in ("adjustment", "change"):
            if abs(record.get(key) or 0) > MOST_PER_M3:
                yield record.problem(key, msg("cell.not-per-m3"))
        utility, name = record.get("utility") or "", record.get("tariff")
        found = self._catalogue.resolve(name, utility) if name else None
        if name:
            tariffs = [found] if isinstance(found, TariffRef) else []
        else:
            tariffs = [TariffRef(tariff_id) for tariff_id in self._catalogue.ids_of(utility)]
        if not tariffs and utility:
            # The month's tables may be still to come, or withdrawn, and the other bills can be checked.
            reason = msg("moved.no-tables", name=f"{utility} {name or ''}".strip())
            self.doubts.append(record.in_file(record.problem("tariff" if name else "utility", reason)))
        elif not tariffs:
            yield record.problem("tariff", found if isinstance(found, Message) else msg("cell.blank"))
        given = self._of_contracts if name else self._of_utilities
        for tariff in tariffs:
            if record.get("adjustment") is not None:
                yield from self._adjustment(record, source, tariff, given)
            if record.get("change") is not None:
                yield from _change(record, source, tariff, given)

    def _adjustment(
        self, record: Record, source: str, tariff: TariffRef, given: _Figures
    ) -> Iterator[Message]:
        adjustment = Adjustment(
            yen=record.get("adjustment"),
            source=source,
            holds_subsidy=record.get("holds_subsidy"),
            illustrative=bool(record.get("illustrative")),
            before_tax=_is_before_tax(record, "adjustment"),
        )
        earlier = given.adjustments.setdefault((tariff.id, record.get("reading_month")), adjustment)
        if earlier.yen != adjustment.yen:
            yield record.problem("reading_month", msg("cell.given-twice"))
        elif bool(earlier.holds_subsidy) != bool(adjustment.holds_subsidy):
            # Not a fault, since files of format 1 must still load.
            self.doubts.append(record.in_file(record.problem("holds_subsidy", msg("cell.first-row-used"))))

    def put_in(self, book: Prices) -> None:
        """Add the figures. A contract's own row outranks its utility's, whichever kind of figure each has."""
        own, general = self._of_contracts, self._of_utilities
        named = {*own.adjustments, *((id_, month) for id_, plan, month in own.changes if plan is None)}
        book.adjustments |= {key: a for key, a in general.adjustments.items() if key not in named}
        book.changes |= {key: c for key, c in general.changes.items() if (key[0], key[2]) not in named}
        book.adjustments |= own.adjustments
        book.changes |= own.changes


def _change(record: Record, source: str, tariff: TariffRef, given: _Figures) -> Iterator[Message]:
    change = Change(
        month=record.get("reading_month"),
        yen=record.get("change"),
        source=source,
        illustrative=bool(record.get("illustrative")),
        before_tax=_is_before_tax(record, "change"),
    )
    if given.changes.setdefault((tariff.id, tariff.plan, change.month), change).yen != change.yen:
        yield record.problem("reading_month", msg("cell.given-twice"))


def _is_before_tax(record: Record, key: str) -> bool | None:
    """Return what the row or the figure's header says, if either does."""
    if (stated := record.get("before_tax")) is not None:
        return bool(stated)
    header = record.layout.headers[record.layout.columns[key]]
    return True if "税抜" in header else False if "税込" in header else None
