"""A case's own figures as steps. They are the cells that a reader of the working may change."""

from reconcile.core.text import header_key
from reconcile.rating.case import Case
from reconcile.rating.steps import ONE, Expr, Named, StepNode, given

# Quantities that a charge may be `per`, and that a bill has under a key of its own.
_OWN_COLUMNS = {
    "usage": "使用量",
    "meters": "メーター数",
    "contract_max": "契約最大使用量 契約最大時間流量 契約使用可能量",
    "contract_annual": "契約年間使用量",
}
_OWN_KEYS = {header_key(name): key for key, names in _OWN_COLUMNS.items() for name in (key, *names.split())}


def quantity_key(header: str) -> str:
    return _OWN_KEYS.get(header_key(header)) or header_key(header)


class Inputs:
    __slots__ = ("_case", "_quantities", "contract_max", "curtailed_share", "meters", "options", "usage")

    def __init__(self, case: Case) -> None:
        self._case, self.options = case, case.options
        self._quantities: dict[str, StepNode] = {}
        self.usage = given("usage", case.volume)
        self.meters = given("meters", case.meters) if case.meters != 1 else None
        self.contract_max = given("contract_max", case.contract_max) if case.contract_max else None
        self.curtailed_share: Expr | None = None
        if case.curtailment and self.contract_max:
            hours, rate, month_hours = case.curtailment
            self.curtailed_share = (
                given("curtailed_hours", hours)
                / given("month_hours", month_hours)
                * given("curtailed_rate", rate)
                / self.contract_max
            )

    def quantity(self, header: str) -> Expr:
        key = quantity_key(header)
        if key in ("usage", "meters", "contract_max"):
            return getattr(self, key) or ONE
        if key not in self._quantities:
            self._quantities[key] = given("named", dict(self._case.quantities)[key], detail=Named(header))
        return self._quantities[key]
