"""The sheets of a utility's workbook. They are the form's, with a contract and a day in front of each row."""

from dataclasses import dataclass

from reconcile.core.messages import Message, has, msg
from reconcile.intake.bills.columns import YES_NO
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.schema import Column, Schema
from reconcile.intake.tariffs.form import FORM_EXAMPLES, FORM_RATES, FORM_SEASONS, FORM_TERMS
from reconcile.intake.tariffs.form_terms import BY_KEY, CHANGEOVER_FIELDS, FIELDS, Field
from reconcile.intake.tariffs.rule_sheets import RULE_SHEETS

CONTRACT = Column("contract", values.text, "契約名")
SINCE = Column("since", dates.day, "適用する版 版の実施日")
ENDS = Column("ends", values.flag, "廃止", YES_NO)
# In place of a term's value: the default again.
DEFAULT = ("既定", "default")

CONTRACT_KEYS = ("id", "aliases")
_FIRST_COLUMNS = (
    "effective",
    "until",
    "changeover.rule",
    "changeover.earlier_until",
    "attested_from",
    "attested_to",
    "source",
)
EDITION_KEYS = tuple(dict.fromkeys((*_FIRST_COLUMNS, *(field.key for field in CHANGEOVER_FIELDS))))
_NOT_CARRIED = (
    "effective",
    "until",
    "source",
    "changeover",
    "attested_from",
    "attested_to",
    "undated",
    "monthly",
)
SHARED_FIELDS = tuple(
    field
    for field in FIELDS
    if field.key not in ("name", *CONTRACT_KEYS, *EDITION_KEYS) and not field.key.startswith("discount.")
)


@dataclass(frozen=True, eq=False)
class BookSheet(Schema):
    only_records: bool = True
    # The form's sheet that it extends.
    form: Schema | None = None

    def must_be_filled(self, key: str) -> bool:
        """These two headers tell the sheets apart. Only the list of contracts needs a name in every row."""
        return self is CONTRACTS if key == "contract" else key != "aliases" and key in self.needs

    def help(self, key: str) -> Message:
        if has(f"book.column-{key}"):
            return msg(f"book.column-{key}")
        return self.form.help(key) if self.form else BY_KEY[key].help


def is_carried(key: str) -> bool:
    """Whether a later edition takes a term over. The others belong to one edition alone."""
    return key.partition(".")[0] not in _NOT_CARRIED


def _column(field: Field) -> Column:
    spellings = f"{field.label} | {' '.join(field.also)}" if field.also else field.label
    return Column(field.key, field.parse, spellings, field.choices)


def _extended(form: Schema, *more: Column) -> BookSheet:
    columns = (CONTRACT, SINCE, *form.columns, *more)
    return BookSheet(form.name.replace("form-", "book-"), columns, ("contract", *form.needs), form=form)


SHARED = Schema("book-shared", FORM_TERMS.columns, FORM_TERMS.needs, only_records=True)
CONTRACTS = BookSheet(
    "book-contracts", (CONTRACT, *(_column(BY_KEY[key]) for key in CONTRACT_KEYS)), ("contract", "aliases")
)
EDITIONS = BookSheet(
    "book-editions", (CONTRACT, *(_column(BY_KEY[key]) for key in EDITION_KEYS)), ("contract", "effective")
)
RATES, SEASONS, TERMS = _extended(FORM_RATES), _extended(FORM_SEASONS), _extended(FORM_TERMS)
RULES = {key: _extended(sheet, ENDS) for key, sheet in RULE_SHEETS.items()}
EXAMPLES = _extended(
    FORM_EXAMPLES,
    Column("contract_annual", values.volume, "契約年間使用量"),
    Column("direct_debit", values.flag, "口座振替", YES_NO),
    Column("subsidy", values.unit_price, "政府の値引き単価"),
    Column("unit_price", values.unit_price, "調整単位料金"),
    Column("before_discount", values.price, "割引前料金"),
    Column("tax", values.price, "消費税等相当額"),
    Column("due_date", dates.day, "支払期限日"),
)
BOOK = (SHARED, CONTRACTS, EDITIONS, RATES, SEASONS, *reversed(RULES.values()), TERMS, EXAMPLES)
# A sheet is read by the first that fits it, so the least demanding come last.
READ_ORDER = (EXAMPLES, RATES, SEASONS, *RULES.values(), TERMS, SHARED, CONTRACTS, EDITIONS)
