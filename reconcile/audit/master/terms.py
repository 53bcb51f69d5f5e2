"""The terms of an edition that a master may repeat on its rows, such as those of the fuel-cost adjustment."""

import re
from decimal import Decimal
from functools import cache

from reconcile.audit.master.filed import Filed
from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.core.text import header_key
from reconcile.intake.tariffs.form_terms import term_key

CALORIFIC, WEIGHTS, COEFFICIENT, CAP = "calorific", "fuel.weights.", "fuel.coefficient", "fuel.cap"
_FUELS = {"lng": "lng", "lpg": "lpg", "propane": "propane|プロパン", "butane": "butane|ブタン"}
# What billing systems call them. The tariff form's own labels serve as well.
_SPELLINGS = {
    "fuel.base_price": "基準(平均)?原料(価格|費)|基準平均価格|baseprice",
    CAP: "(平均)?原料価格(上限|上限値|上限額)|上限(平均)?(原料)?価格",
    COEFFICIENT: "(原料費|単位料金)?調整係数|(原料費)?調整基準単価|100円(あたり|当たり|当り).*|coefficient",
    "tax.percent": "(消費)?税率%?",
    CALORIFIC: "(標準|供給)?熱量(mj.*)?|calorificvalue",
    **{
        WEIGHTS + fuel: f"({names})(換算)?(係数|構成比率?|比率|構成係数|ウ[エェ]イト|weight)%?"
        for fuel, names in _FUELS.items()
    },
}
_SECTIONS = ("fuel", "tax", "subsidy", "proration", "changeover", "payment")
# A tariff that states none of these has none. Any other figure that it lacks has only not been entered.
_MAY_BE_NONE = (CAP, WEIGHTS, "payment.late_percent", "payment.interest_percent_per_day")
_NO_FIGURE = re.compile(
    r".*(cd|コード|code|id|no|番号|連番|区分|フラグ|順|[^/]日|日時|日付|年月|年度|者|備考|メモ)|行|版|#"
)


def is_label(header: str) -> bool:
    """Tell whether a column's numbers are codes or dates, which price nothing."""
    return not term_headed(header) and bool(_NO_FIGURE.fullmatch(header_key(header)))


@cache
def term_headed(header: str) -> str:
    """Return the key of the term that a column holds, or nothing."""
    name = re.sub("税込み?|税抜き?|税別|円/(t|トン)", "", header_key(header))
    key = next((key for key, spelt in _SPELLINGS.items() if re.fullmatch(spelt, name)), "")
    key = key or term_key(header)
    return key if key == CALORIFIC or key.partition(".")[0] in _SECTIONS else ""


def term_of(key: str, filed: Filed, month: Month | None) -> tuple[bool, Amount | None]:
    """Return whether the tariff as entered tells the figure, and the figure if it has one."""
    edition, (section, _, name) = filed.edition, key.partition(".")
    if key == CALORIFIC:
        return filed.calorific is not None, filed.calorific
    fuel, found = edition.fuel, getattr(getattr(edition, section), name, None)
    if section == "fuel":
        if fuel is None or not fuel.weights:
            return False, None
        if key == CAP:
            is_priced = filed.side.edition is edition and filed.side.prices is not None
            found = filed.side.cap if is_priced or month is None else fuel.cap_in(month)
        elif key.startswith(WEIGHTS):
            found = next((weight for own, weight in fuel.weights.items() if key == WEIGHTS + own), None)
    elif section == "payment" and edition.payment.unknown:
        return False, None
    if isinstance(found, int | Decimal) and not isinstance(found, bool):
        return True, found
    return found is None and key.startswith(_MAY_BE_NONE) and key != "fuel.caps", None
