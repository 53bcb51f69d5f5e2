import pytest

from devtools.page import SCREEN, chromium, running
from reconcile.web.words import COMMAND_LINE
from tests.support import require_program


@pytest.fixture(scope="module")
def browser():
    require_program("chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture
def app(tmp_path):
    with running(tmp_path / "経理 (共有)") as started:
        yield started


@pytest.fixture
def page(browser, app):
    """Whatever a test does, the page asks nothing of another address, breaks no policy and names no flag."""
    context = browser.new_context(viewport=SCREEN)
    context.set_default_timeout(60_000)
    asked, faults, shown = [], [], []
    context.on("request", lambda request: asked.append(request.url))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    context.on("response", lambda response: response.status >= 500 and faults.append(response.url))
    context.expose_function("showed", shown.append)
    context.add_init_script("addEventListener('DOMContentLoaded', () => showed(document.body.textContent))")
    opened = context.new_page()
    opened.goto(app.address)
    yield opened
    context.close()
    assert [url for url in asked if not url.startswith(app.address) and "favicon" not in url] == []
    assert faults == []
    assert shown and [found for text in shown for found in COMMAND_LINE.findall(text)] == []
