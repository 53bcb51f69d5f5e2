"""The Windows zip, built, unzipped and driven under Wine."""

import re
from http.cookiejar import CookieJar
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener
from zipfile import ZipFile

import pytest

from devtools.windows import bundle
from devtools.windows.wine import TOOLS, Wine
from reconcile import __version__
from tests.pdfs import pdf, photo_of, printed_slip, saved, text
from tests.support import ROOT, require_program, sheet_text, write_csv

# 室蘭ガス in February 2023, on the published import prices: 11,000 + (111.74 + 90.64) x 100.
BILL = {
    "お客さま番号": 1,
    "契約種別": "シニア・エコ割契約",
    "前回検針日": "2023-01-10",
    "今回検針日": "2023-02-10",
    "使用量": 100,
    "ガス料金": 31238,
}
PLACE = "経理 (共有) [1]"


def state_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def read_under(windows, program, name, data):
    """The words of a document's first page, its problem, and the start of its picture."""
    (windows.drive / name).write_bytes(data)
    script = (
        "import sys; from reconcile.intake.documents.pages import *; data = open(sys.argv[1], 'rb').read();"
        "page = read_pages(data, 'a')[0]; print([word.text for word in page.words], "
        "page_picture(data, 1)[:4], page.problem and page.problem.text('en'))"
    )
    return windows.run(at(windows, program / "python" / "python.exe"), "-c", script, name, cwd=windows.drive)[
        1
    ]


@pytest.fixture(scope="module")
def zipped(tmp_path_factory):
    for tool in TOOLS:
        require_program(tool)
    return bundle.build(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def windows(zipped, tmp_path_factory):
    """With the zip unzipped. Nothing may write to the program's folder, which may be read-only."""
    wine = Wine(tmp_path_factory.mktemp("prefix"))
    wine.environment["PYTHONIOENCODING"] = "utf-8"
    with ZipFile(zipped) as archive:
        archive.extractall(wine.drive / PLACE)
    (wine.program,) = (wine.drive / PLACE).iterdir()
    share = wine.drive.parent / "dosdevices" / "unc" / "server"
    share.mkdir(parents=True)
    (share / "share").symlink_to(wine.drive)
    (wine.drive.parent / "dosdevices" / "s:").symlink_to(wine.drive)
    before = state_of(wine.program)
    yield wine
    wine.stop()
    assert state_of(wine.program) == before


def at(windows, path, root="C:"):
    return "\\".join([root, *path.relative_to(windows.drive).parts])


def reconcile_in(windows, folder, *words):
    return windows.run(
        at(windows, windows.program / "python" / "python.exe"), "-m", "reconcile", *words, cwd=folder
    )


def double_click(windows, launcher, *names, root="C:"):
    """Wine 8's cmd has no %cmdcmdline%, so it is given the one that Explorer would make."""
    path = at(windows, launcher, root)
    line = " ".join([f'"{path}"', *(f'"{name}"' if " " in name else name for name in names)])
    starter = windows.drive / "start.bat"
    starter.write_text('@"%LAUNCHER%"\r\n')
    return windows.start(
        "cmd",
        "/c",
        r"C:\start.bat",
        LAUNCHER=path,
        cmdcmdline=f'cmd.exe /c "{line}"',
        BROWSER="cmd /c rem %s",
    )


@pytest.fixture
def desk(windows, request):
    folder = windows.drive / re.sub(r"\W", "", request.node.name)[-40:]
    folder.mkdir()
    return folder


def test_every_package_in_the_zip_is_at_its_locked_version(windows):
    locked = set((ROOT / "constraints.txt").read_text().lower().replace("_", "-").split())
    found = (windows.program / "python" / "Lib" / "site-packages").glob("*.dist-info")
    held = {"==".join(path.stem.lower().split("-")).replace("_", "-") for path in found}
    assert len(held) > 15 and held - locked == {f"reconcile=={__version__}"}


def test_a_missing_tool_is_named(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert bundle.main() == 2 and "micromamba is needed" in capsys.readouterr().err


def test_what_the_zip_holds(zipped, windows):
    program = windows.program
    assert zipped.stat().st_size <= 40_000_000
    manual = re.search('href="(.*?)"', (program / bundle.MANUAL).read_text(encoding="utf-8"))[1]
    assert (program / manual).is_file() and (program / "samples" / "month-end.xlsx").is_file()
    for line in (program / "VERSIONS.txt").read_text(encoding="utf-8").splitlines():
        assert any((program / "licenses" / line.split()[0]).iterdir())


@pytest.mark.parametrize(("drive", "root"), [("C:", "C:"), ("S:", r"\\server\share")])
def test_dropped_exports_are_checked(windows, desk, drive, root):
    """Wine 8 loads no library from a UNC path, so the program's share has a letter."""
    exports = [
        write_csv(desk / name, [BILL | {"お客さま番号": name}]) for name in ("A&B,1^2(3).csv", "請求 [2].csv")
    ]
    names = (at(windows, export, root) for export in exports)
    printed = double_click(windows, windows.program / bundle.DROP_LAUNCHER, *names, root=drive).communicate(
        timeout=300
    )[0]
    assert "all 2 bills agree" in printed
    assert "Ready to close" in sheet_text(desk / "A&B,1^2(3)_report.xlsx", "Summary")


def test_a_working_folders_launcher_on_a_share_finds_its_settings(windows, desk):
    assert reconcile_in(windows, desk, "init", "office")[0] == 0
    export = at(windows, write_csv(windows.drive / "elsewhere.csv", [BILL]))
    printed = double_click(
        windows, desk / "office" / "check.bat", export, root=r"\\server\share"
    ).communicate(timeout=300)[0]
    assert "reconcile.toml" in printed and "all 1 bills agree" in printed


def test_wildcards_and_a_report_that_is_held_open(windows, desk):
    write_csv(desk / "a.csv", [BILL])
    assert reconcile_in(windows, desk, "check", "*.csv", "--strict")[0] == 0
    holding = "from reconcile.cli import run; held = open('a_report.xlsx'); run(['check', 'a.csv'])"
    status, printed = windows.run(
        at(windows, windows.program / "python" / "python.exe"), "-c", holding, cwd=desk
    )
    assert status == 0 and "is open in Excel" in printed and (desk / "a_report_2.xlsx").exists()


def test_a_month_is_closed(windows, desk):
    reconcile_in(windows, desk, "init")
    write_csv(desk / "2月.csv", [BILL])
    status, printed = reconcile_in(windows, desk, "close", "2月.csv")
    assert status == 0 and list(desk.rglob("2023-02*")), printed


def test_the_page_opens_on_a_folder_in_documents(windows):
    with double_click(windows, windows.program / bundle.APP_LAUNCHER) as app:
        try:
            address = next(line for line in app.stdout if line.startswith("http://127.0.0.1:")).strip()
            with build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar())).open(
                address, timeout=60
            ) as page:
                assert "<html" in page.read().decode()
        finally:
            windows.stop()
    assert list((windows.drive / "users").glob("*/Documents/*/reconcile.toml"))


def test_the_plain_zip_reads_a_pdf_and_names_the_other_for_a_photo(windows):
    assert "['4,057'] b'\\x89PNG' None" in read_under(windows, windows.program, "a.pdf", pdf(text("4,057")))
    printed = read_under(windows, windows.program, "a.jpg", saved(printed_slip(), "JPEG"))
    assert "[] b'\\x89PNG'" in printed and "windows-scan.zip" in printed and "export.xlsx" in printed


def test_the_second_zip_reads_a_photo(windows, tmp_path):
    """It is not zipped and unzipped, which would double the time."""
    bundle.assemble(program := windows.drive / "スキャン", tmp_path, scans=True)
    before = state_of(program)
    printed = read_under(windows, program, "a.jpg", saved(photo_of(printed_slip()), "JPEG"))
    assert "'単位料金'" in printed and "'10,253円'" in printed and state_of(program) == before
