"""Stands before the application, and lets through only the page's own requests that carry the key."""

import secrets
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from reconcile.core.messages import in_all_languages

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    # The key is in the address. With no-referrer, a browser would hide the Origin of our own forms too.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "X-DNS-Prefetch-Control": "off",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """The key is the first part of every path. A cookie would be sent to this machine's other ports too."""

    def __init__(self, application: WSGIApplication, key: str, port: int) -> None:
        self._application, self._key = application, key
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], exc_info: Any = None) -> Any:
            own = [(name, value) for name, value in headers if name not in HEADERS]
            return start_response(status, [*own, *HEADERS.items()], exc_info)

        key, _, path = environ.get("PATH_INFO", "")[1:].partition("/")
        if not (secrets.compare_digest(key.encode(), self._key.encode()) and self._is_ours(environ)):
            start("403 Forbidden", [("Content-Type", "text/plain; charset=utf-8")])
            return ["\n".join(in_all_languages("page.forbidden")).encode()]
        return self._application(environ | {"SCRIPT_NAME": f"/{key}", "PATH_INFO": f"/{path}"}, start)

    def _is_ours(self, environ: WSGIEnvironment) -> bool:
        host, origin = environ.get("HTTP_HOST"), environ.get("HTTP_ORIGIN")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            return False
        reads = environ["REQUEST_METHOD"] in ("GET", "HEAD")
        return reads or (origin is not None and environ.get("HTTP_SEC_FETCH_SITE") in (None, "same-origin"))
