"""An answer to a question, as the rows of the mapping that keep it."""

from typing import NamedTuple

from reconcile.core.ids import may_be_one
from reconcile.core.messages import Message


class MappingRow(NamedTuple):
    """With no field, or a code with no target, it takes an earlier row away."""

    kind: str
    source: str
    field: str
    target: str = ""
    # The pattern of the files that it is for. Blank is every file.
    scope: str = ""


class SupplyRow(NamedTuple):
    """What the contract list is to say of a supply. None leaves a cell as it is."""

    customer_id: str | None = None
    supply_point: str | None = None
    site: str | None = None
    utility: str | None = None
    tariff: str | None = None
    department: str | None = None
    site_code: str | None = None
    customer_name: str | None = None

    def cells(self) -> dict[str, str]:
        """Return what it states. A site's code or name in place of a number is no number."""
        cells = {key: value for key, value in self._asdict().items() if value}
        if any(may_be_one(self.customer_id or "", name) for name in (self.site_code, self.site) if name):
            del cells["customer_id"]
        return cells


class Answer(NamedTuple):
    """What the user may choose, in words, and the rows that say so."""

    label: Message
    rows: tuple[MappingRow, ...]
    # Of an answer about supplies: what the contract list is to say of each. The rows serve where it cannot.
    supply: SupplyRow | None = None
