"""An answer to a question, as the rows of the mapping that keep it."""

from typing import NamedTuple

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


class Answer(NamedTuple):
    """What the user may choose, in words, and the rows that say so."""

    label: Message
    rows: tuple[MappingRow, ...]
    # Of an answer about supplies: what the contract list is to say of each. The rows serve where it cannot.
    supply: SupplyRow | None = None
