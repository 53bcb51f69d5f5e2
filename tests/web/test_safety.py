"""The server as its own user's browser, and other pages in that browser, can reach it."""

import io
import os
import re
import socket
import subprocess
import time
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest

from devtools.page import running
from reconcile.core.answers import MappingRow
from reconcile.core.messages import LANGUAGES, ReconcileError, entries, has, msg
from reconcile.jobs.desk import drops, staging
from reconcile.jobs.desk.checks import kept_check
from reconcile.jobs.desk.mapping import save_mapping
from reconcile.web.listening import listen
from reconcile.web.words import COMMAND_LINE, template, words
from reconcile.web.worker import Worker
from tests.support import DATA, ROOT, bill, write_csv
from tests.test_project import AREAS, placeholders


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with running(tmp_path_factory.mktemp("served") / "new") as started:
        yield started


def fetch(app, path="", method="GET", keyed=True, body=None, **headers):
    address = urlsplit(app.address)
    connection = HTTPConnection(address.netloc, timeout=60)
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request(method, (address.path if keyed else "/") + path, body, named)
    response = connection.getresponse()
    response.text = response.read().decode(errors="replace")
    connection.close()
    return response


def origin(app):
    return f"http://{urlsplit(app.address).netloc}"


def test_it_makes_the_folder_and_prints_a_loopback_address_with_a_key(served):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", served.address)
    assert (served.folder / "reconcile.toml").is_file()
    assert "請求データをここにドロップ" in fetch(served).text
    key = urlsplit(served.address).path.strip("/").encode()
    assert not any(key in path.read_bytes() for path in served.folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("path", ["", "static/page.js", "tariffs/", "wrong/", "%E3%81%82/", "x" * 32 + "/"])
def test_nothing_is_served_without_the_key(served, path):
    response = fetch(served, path, keyed=False)
    assert response.status == 403 and urlsplit(served.address).path not in response.text


def test_another_host_or_origin_is_refused(served):
    form = {"method": "POST", "body": "lang=ja", "Content_Type": "application/x-www-form-urlencoded"}
    assert fetch(served, "language", **form, Origin=origin(served)).status == 303
    assert fetch(served, "language", **form).status == 403
    for other in ("null", "http://other.invalid", origin(served) + "1"):
        assert fetch(served, "language", **form, Origin=other).status == 403
        assert fetch(served, Origin=other).status == 403
    assert fetch(served, Host=f"other.invalid:{urlsplit(served.address).port}").status == 403


def test_a_form_only_returns_to_the_page(served):
    form = {"Content_Type": "application/x-www-form-urlencoded", "Origin": origin(served)}
    response = fetch(served, "language", "POST", body="lang=ja&back=//other.invalid/", **form)
    assert response.getheader("Location") == urlsplit(served.address).path


@pytest.mark.parametrize("path", ["", "nowhere", "static/page.js"])
def test_every_answer_has_a_strict_policy(served, path):
    response = fetch(served, path)
    policy = response.getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'") and not re.search(r"unsafe|\*|http|data:", policy)
    assert response.getheader("Referrer-Policy") == "same-origin"


@pytest.mark.parametrize(
    "path",
    ["check/../", "check/..%2F..%2F/", "check/templates/", "static/../site.py", "manual/../__init__.py"],
)
def test_no_address_leaves_its_folder(served, path):
    assert fetch(served, path).status == 404


def test_a_month_is_closed_with_plain_forms_and_no_script(served):
    """So that Windows, where the suite has no browser, runs the workers too."""
    form = {"Content_Type": "application/x-www-form-urlencoded", "Origin": origin(served)}

    def shown(path, **fields):
        response = (
            fetch(served, path, "POST", body=urlencode(fields), **form) if fields else fetch(served, path)
        )
        while response.status == 303 or "data-progress" in response.text:
            time.sleep(0.2)
            path = (response.getheader("Location") or path).removeprefix(urlsplit(served.address).path)
            response = fetch(served, path)
        return response.text

    assert "締められません" in shown("sample", name="sample-utility")
    digest = re.search(r'name="digest" value="(\w+)"', shown("check/sample-utility/findings"))[1]
    shown("check/sample-utility/decide", scope="all", digest=digest, decision="accepted")
    assert "2023年2月は締め済みです" in shown("check/sample-utility/close", by="test")


def test_it_listens_on_the_loopback_address_alone():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_the_manual_is_served(served):
    assert fetch(served, "manual/pictures/start.png").getheader("Content-Type") == "image/png"


def test_a_second_start_gives_the_first_address(served):
    with running(served.folder) as second:
        assert (second.address, second.process.wait(60)) == (served.address, 0)


def test_a_port_in_use_gives_way_and_a_killed_page_starts_again(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with running(tmp_path, "--port", str(port), stderr=subprocess.PIPE) as first:
            assert urlsplit(first.address).port != port and str(port) in first.process.stderr.readline()
            first.process.kill()
    with running(tmp_path, "--port", str(port)) as again:
        assert urlsplit(again.address).port == port and fetch(again).status == 200


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("請求 (1).xlsx", "請求 (1).xlsx"),
        ("../../up.csv", "up.csv"),
        ("C:\\Users\\a\\up.csv", "up.csv"),
        ("a.csv:stream", "a.csv_stream"),
        ("NUL.csv", "_NUL.csv"),
        ("..", "file"),
        (".hidden.csv", "hidden.csv"),
        ("check.json", "_check.json"),
        ("reconcile.toml", "_reconcile.toml"),
        ("長" * 300 + ".csv", "長" * 60 + ".csv"),
    ],
)
def test_an_upload_gets_a_plain_name(given, kept):
    assert staging.safe_name(given) == kept


def dropped(folder, name, content, into=None):
    with staging.staging(folder) as place:
        replaced = into.record().exports if into else ()
        return drops.drop(folder, [staging.stage(place, name, io.BytesIO(content))], into, replaced)


def test_an_upload_overwrites_nothing_and_has_a_files_limit(tmp_path, monkeypatch):
    drops.prepare(folder := tmp_path / "work", "ja")
    first, second = (write_csv(tmp_path / "b.csv", [bill(total=total)]).read_bytes() for total in (1, 2))
    check = dropped(folder, "b.csv", first).check
    dropped(folder, "b.csv", second, check)
    assert (check.path / "b.csv").read_bytes() == first and check.exports[0].read_bytes() == second
    before = sorted(folder.rglob("*"))
    monkeypatch.setattr("reconcile.intake.formats.content.MOST_FILE_BYTES", 10)
    with pytest.raises(ReconcileError, match="larger than the limit"):
        dropped(folder, "b.xlsx", b"PK\x03\x04" + first)
    assert sorted(folder.rglob("*")) == before


def test_bills_that_look_like_a_notice_never_become_rates(tmp_path):
    drops.prepare(tmp_path, "ja")
    rows = (
        "お客さま番号,事業者,契約,検針月,基本料金,単位料金,ご請求の額\n1,架空ガス,一般,2023-02,800,150,2300\n"
    )
    assert dropped(tmp_path, "b.csv", rows.encode()).check and not list((tmp_path / "tariffs").iterdir())


def test_a_printed_notice_is_told_from_an_export(tmp_path):
    drops.prepare(tmp_path, "ja")
    rows = "架空ガス 一般料金 2026年10月検針分\n表,使用量,基本料金,単位料金\n"
    rows += "A,～20,858,228.50\nB,20～,1232,209.80"
    done = dropped(tmp_path, "n.csv", rows.encode())
    assert done.check is None and [file.name for file in done.proposal.files] == ["n.csv"]


def test_nothing_is_written_outside_the_folder(tmp_path):
    drops.prepare(folder := tmp_path / "work", "ja")
    (folder / "reconcile.toml").write_text("mapping = '../mapping.xlsx'")
    with pytest.raises(ReconcileError, match="outside the working folder"):
        save_mapping(folder, [MappingRow("column", "KIN", "total")], "ja")
    (folder / "check-001").mkdir()
    (folder / "check-001" / "check.json").write_text(
        '{"format": 1, "created": "2026-01-01", "exports": ["../../bills.csv"]}'
    )
    with pytest.raises(ReconcileError, match="damaged"):
        kept_check(folder, "check-001").record()


def test_a_check_stored_in_format_1_still_opens():
    record = kept_check(DATA / "desk-format-1", "check-001").record()
    assert (record.exports, str(record.reading_month), record.options["control_total"]) == (
        ["請求.csv"],
        "2017-01",
        "8,021",
    )


def test_a_check_stored_in_format_2_opens_with_the_file_that_was_left_out():
    record = kept_check(DATA / "desk-format-2", "check-001").record()
    assert (record.exports, record.left_out) == (["請求.csv"], ["壊れた.xlsx"])


def crash(context):
    os._exit(9)


def test_a_worker_that_dies_is_a_message():
    with pytest.raises(ReconcileError, match="stopped midway"):
        Worker().ask("en", crash)


def test_no_message_names_a_flag_on_the_page():
    for area in set(AREAS) - {"help", "starter"}:
        for name in entries(area):
            assert not any(COMMAND_LINE.search(template(f"{area}.{name}", lang)) for lang in LANGUAGES), name
    assert words(msg("summary.control-total"), "ja") == "元帳の合計額"
    assert "--tariff" in words(msg("missing.tariff", name="--tariff"), "en")


def test_each_rewording_has_its_original():
    for name, texts in entries("onpage").items():
        area, _, original = name.partition("-")
        assert placeholders(texts[0]) <= placeholders(entries(area)[original][0]), name


def test_every_message_that_a_template_names_exists():
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "reconcile" / "web").rglob("*.html")]
    keys = {key for text in texts for key in re.findall(r"""\bt\(["']([\w.-]+)["'][,)]""", text)}
    assert len(keys) > 100 and [key for key in keys if not has(key if "." in key else f"page.{key}")] == []
    assert not any(re.search(r"\| ?safe|autoescape|https?://", text) for text in texts)
