import pytest

from reconcile.cli.dispatch import _expanded
from reconcile.cli.launcher import dropped

LAUNCHER = r"\\server\経理 (共有)\照合する.bat"


@pytest.mark.parametrize(
    ("after", "names"),
    [
        (' "', []),
        (r' C:\A&B,1^2(3).xlsx"', [r"C:\A&B,1^2(3).xlsx"]),
        (
            r' "C:\請求 1月.csv" C:\山田　商店!.csv "C:\a b&c""',
            [r"C:\請求 1月.csv", r"C:\山田　商店!.csv", r"C:\a b&c"],
        ),
    ],
)
def test_dropped_names_are_taken_from_explorers_own_command_line(after, names):
    assert dropped(rf'C:\WINDOWS\system32\cmd.exe /c ""{LAUNCHER}"{after}', LAUNCHER, ["cut"]) == names


def test_from_a_prompt_the_arguments_stand():
    assert dropped(r'"C:\WINDOWS\system32\cmd.exe" ', LAUNCHER, ["a.csv"]) == ["a.csv"]


def test_wildcards_are_expanded_but_brackets_are_not(tmp_path):
    for name in ("[1]a.csv", "[1]b.csv", "1c.csv", "~$d.csv"):
        (tmp_path / name).touch()
    assert _expanded("[1]*.csv") == ["[1]a.csv", "[1]b.csv"]
    assert len(_expanded("*.csv")) == 3 and _expanded("*.xlsx") == ["*.xlsx"]
