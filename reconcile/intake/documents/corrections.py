"""What a person said of a document's figures, and how that is stored."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.intake.bills.columns import EXPORT

Act = Literal["figures", "no-bill", "take-back"]


class Change(NamedTuple):
    """With `was` equal to `now`, the figure was confirmed. A blank is no figure."""

    key: str
    was: str
    now: str

    @property
    def message(self) -> Message:
        kind = "confirmed" if self.was == self.now else "changed" if self.was else "filled"
        key = f"source.{kind if self.now else 'removed'}"
        return msg(key, field=field_name(self.key), was=self.was, now=self.now)


class Correction(NamedTuple):
    id: str
    at: datetime
    by: str
    act: Act
    page: int
    # The bill's place on its page, from 1. 0 is whatever on the page gave no bill.
    slip: int
    changes: tuple[Change, ...] = ()
    takes_back: str = ""
    # The customer's number as it was read, which finds the bill if its page is ever cut up otherwise.
    customer: str = ""

    @property
    def message(self) -> Message:
        if self.act == "figures":
            return msg("label.plain", value=tuple(change.message for change in self.changes))
        return msg("source.said-no-bill" if self.act == "no-bill" else "source.took-back")

    @property
    def signed(self) -> Message:
        return msg("source.signed", what=self.message, by=self.by, time=f"{self.at:%Y-%m-%d %H:%M}")

    def record(self) -> dict[str, Any]:
        return self._asdict() | {"at": self.at.isoformat(), "changes": [c._asdict() for c in self.changes]}

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Correction":
        """Raise ValueError, TypeError or LookupError for a record that we did not write."""
        changes = tuple(Change(**change) for change in record["changes"])
        stated = {name: record[name] for name in cls._fields}
        stated |= {"at": datetime.fromisoformat(record["at"]), "changes": changes}
        found = cls(**stated)
        texts = (
            found.id,
            found.by,
            found.takes_back,
            found.customer,
            *(text for change in changes for text in change),
        )
        if (
            found.act not in ("figures", "no-bill", "take-back")
            or found.at.tzinfo is None
            or not all(type(text) is str for text in texts)
            or not all(type(number) is int for number in (found.page, found.slip))
            or not all(change.key in EXPORT.by_key for change in changes)
        ):
            raise ValueError(record)
        return found


def field_name(key: str) -> Message:
    if key in _OWN_NAMES:
        return msg(f"source.field-{key}")
    return msg("label.bilingual", ja=EXPORT.by_key[key].header("ja"), en=key.replace("_", " ").capitalize())


_OWN_NAMES = (
    *("customer_id", "customer_name", "utility", "tariff", "period_start", "period_end", "reading_date"),
    *("billing_month", "days", "previous_index", "current_index", "usage", "basic", "unit_price"),
    *("volumetric", "discount", "total", "tax", "invoice_total"),
)


def standing(corrections: Iterable[Correction]) -> list[Correction]:
    """Return those that were not taken back, earliest first."""
    every = sorted(corrections, key=lambda correction: (correction.at, correction.id))
    gone = {correction.takes_back for correction in every}
    return [each for each in every if each.act != "take-back" and each.id not in gone]
