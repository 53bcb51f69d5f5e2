"""What every message must be, for a reader who does not program."""

import re

import pytest
from python_calamine import CalamineWorkbook

from reconcile.core.messages import COMMAND_LINE, LANGUAGES, ReconcileError, msg, sentences
from reconcile.core.months import Month
from tests.support import ROOT, SAMPLES, sheet_rows

# 確定済みの超過補償料 is the header of a column that users have saved.
RETIRED = re.compile(
    "確定(?!済みの超過補償料)|未検証|検証不能|読取不可|未決着|未解決|概算一致|同梱|第三者の写し"
)


def test_no_retired_word_is_in_a_message_or_on_the_page():
    package = ROOT / "reconcile"
    files = [
        *package.glob("core/messages/*.toml"),
        *package.glob("web/**/*.html"),
        *package.glob("web/**/*.js"),
    ]
    found = {path.name: RETIRED.findall(path.read_text(encoding="utf-8")) for path in files}
    assert {"summary.toml", "results.html"} <= set(found)
    assert {name: words for name, words in found.items() if words} == {}


@pytest.mark.parametrize(("lang", "evidence"), [("ja", "証跡"), ("en", "Evidence")])
def test_no_sheet_but_the_evidence_names_a_flag(cli, lang, evidence):
    ran = cli("check", SAMPLES / "changeover.xlsx", "-o", "r.xlsx", "--lang", lang)
    names = CalamineWorkbook.from_path("r.xlsx").sheet_names
    texts = {name: str(sheet_rows("r.xlsx", name)) for name in names}
    assert "--tariffs" in ran.out
    assert [name for name, text in texts.items() if COMMAND_LINE.search(text)] == [evidence]


@pytest.mark.parametrize("lang", LANGUAGES)
def test_only_the_terminal_shows_a_flag_and_what_users_wrote_is_left_alone(lang):
    lacking = msg("missing.contract-max", tariff="A (--b)")
    nested = msg("label.plain", value=(lacking,))
    assert "--contracts" not in nested.text(lang) and "A (--b)" in nested.text(lang)
    assert "--contracts" in nested.for_terminal(lang)
    assert "--contracts" in ReconcileError(nested).text(lang)


@pytest.mark.parametrize(("lang", "remedy"), [("ja", "加えてください。"), ("en", "the utility's notice.")])
def test_a_remedy_that_several_causes_share_is_said_once_and_last(lang, remedy):
    causes = [msg("library.subsidy-in-price", tariff=name, month=Month(2026, 9)) for name in ("甲", "乙")]
    text = sentences(causes, lang)
    assert text.count(remedy) == 1 and text.endswith(causes[1].text(lang)) and text.startswith("甲")
    assert sentences(causes[:1], lang) == causes[0].text(lang)
