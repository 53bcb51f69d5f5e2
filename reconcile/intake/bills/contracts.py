"""The contract list: the register of supplies, with one row for each change of contract."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.text import supply_name
from reconcile.intake.bills import columns as export
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.dates import noted_day
from reconcile.intake.tables.schema import Column, Schema

# What may name a supply, the best first.
NAMES = ("customer_id", "site_code", "site")
# A journal takes a code where the list has no name.
_DEPARTMENT_CODES = "部門コード 部門CD 部門番号 部門No 部署コード 部署CD 負担部門コード 事業部コード"

CONTRACTS = Schema(
    "contracts",
    (
        export.CUSTOMER_ID,
        Column("site", values.text, f"{export.SITE_NAMES} 事業所 | 名称"),
        export.DEPARTMENT._replace(spellings=f"{export.DEPARTMENT.spellings} | {_DEPARTMENT_CODES}"),
        export.UTILITY,
        export.TARIFF,
        Column(
            "opened",
            noted_day,
            "開栓日 開栓年月日 供給開始日 ガス使用開始日"
            " | 開店日 開店年月日 開店年月 オープン日 OPEN日 開業日 開設日 営業開始日 出店日 | 開店予定日",
        ),
        Column(
            "closed",
            noted_day,
            "閉栓日 閉栓年月日 供給終了日 ガス使用終了日"
            " | 閉店日 閉店年月日 閉店年月 クローズ日 閉鎖日 廃止日 営業終了日 退店日 | 閉店予定日",
        ),
        Column("site_code", values.identifier, export.SITE_CODES),
        export.CUSTOMER_NAME,
        export.SUPPLY_POINT,
        Column("signed", noted_day, "契約成立日 契約日 契約締結日 signed_date"),
        Column("start", noted_day, "適用開始日 料金適用開始日 契約開始日 start_date from | 開始日"),
        Column("end", noted_day, "適用終了日 契約終了日 解約日 end_date to | 終了日"),
        export.METERS,
        export.CONTRACT_MAX,
        export.CONTRACT_ANNUAL,
        export.DIRECT_DEBIT,
        export.PAYMENT_METHOD,
        export.OPTIONS,
        Column("meter_merge", dates.day, "メーター統合工事日"),
        Column("to_confirm", values.text, "確認すること"),
        Column("entered", values.text, "追記した項目"),
    ),
    (" | ".join(NAMES),),
)
# The columns that we add to a list, and that nobody fills in.
OUR_NOTES = ("to_confirm", "entered")
# Nearly any table names customers or sites, so a file that was not given as the list must say more.
PLAINLY_CONTRACTS = replace(CONTRACTS, needs=(*CONTRACTS.needs, "tariff | utility | opened | closed"))

# Where a row came from, if not with the list: it was an answer, or an earlier list had it.
ADDED, FORMER = "added", "former"


class SupplyDay(NamedTuple):
    """When a supply opened or closed: between two days, which are the same where it is known."""

    earliest: date
    latest: date
    # It is the site's day, and the gas may have been opened before it, or closed after it.
    is_of_site: bool = False
    # It is the last contract's last day, which a regular period may outlast.
    is_of_contract: bool = False


class Hint(NamedTuple):
    """A status, a remark or a column's header that may mean an opening or a closing. It settles nothing."""

    words: str
    day: SupplyDay | None = None
    is_header: bool = False


class Contract(NamedTuple):
    place: str
    row: int
    problems: tuple[Message, ...] = ()
    # As a bill has it: the customer's number, or else the site's code, or else the site's name.
    customer_id: str | None = None
    # Whether that is the customer's number.
    is_numbered: bool = False
    # Whether it is billed while it is open. None for a site that the list gives no number, as it does others.
    is_billed: bool | None = True
    customer_name: str | None = None
    site_code: str | None = None
    site: str | None = None
    department: str | None = None
    utility: str | None = None
    supply_point: str | None = None
    tariff: str | None = None
    opened: SupplyDay | None = None
    closed: SupplyDay | None = None
    signed: date | None = None
    start: date | None = None
    end: date | None = None
    meters: int | None = None
    contract_max: Amount | None = None
    contract_annual: Amount | None = None
    direct_debit: bool | None = None
    payment_method: bool | None = None
    options: frozenset[str] | None = None
    meter_merge: date | None = None
    # What a draft asked the user to look at.
    to_confirm: str | None = None
    # `ADDED` or `FORMER`; or the keys of its cells that were answers, each with what it replaced.
    entered: tuple[tuple[str, str], ...] = ()
    # Its other columns of numbers, by `header_key`: a tariff's charge may be worked on one.
    quantities: tuple[tuple[str, Amount], ...] = ()
    opening_hint: Hint | None = None
    closing_hint: Hint | None = None

    @property
    def since(self) -> date:
        return self.start or self.meter_merge or self.signed or date.min

    @property
    def name(self) -> str | None:
        return supply_name(self.customer_name, self.site, self.department)

    @property
    def names(self) -> list[str]:
        return list(filter(None, (self.customer_id, self.site_code, self.site)))
