"""What every message must be, for a reader who does not program."""

import pytest

from reconcile.core.messages import LANGUAGES, ReconcileError, msg, sentences
from reconcile.core.months import Month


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
