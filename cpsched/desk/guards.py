"""Lets in only the browser that was given the desk's address."""

import secrets
from hmac import compare_digest

from flask import Flask, Response, abort, redirect, request
from werkzeug.wrappers import Response as Redirect

from cpsched.problem import limits

# Enough for the orders of a year, pasted into their table at once.
_MOST_JSON_BYTES = 4_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """Checks each request's Host, Origin, token and size.

    The token is not a cookie, because a cookie would also go to every other port of this machine.
    """

    def __init__(self, app: Flask, port: int) -> None:
        self.token = secrets.token_urlsafe(32)
        self._ticket: str | None = secrets.token_urlsafe(32)
        # A browser leaves the default port out.
        suffix = "" if port == 80 else f":{port}"
        self._hosts = (f"127.0.0.1{suffix}", f"localhost{suffix}")
        app.before_request(self._admit)
        app.after_request(_with_headers)

    @property
    def address(self) -> str:
        return f"http://{self._hosts[0]}/?token={self.token}"

    @property
    def single_use_address(self) -> str:
        """For starting a browser, whose command line other users of the machine can read."""
        return f"http://{self._hosts[0]}/?ticket={self._ticket}"

    def _admit(self) -> Redirect | None:
        host = request.headers.get("Host", "")
        if host not in self._hosts:
            abort(403, "The desk answers only at its own address.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "The desk answers no other site.")
        if request.endpoint == "asset":
            return None
        if self._ticket and _same(request.args.get("ticket", ""), self._ticket):
            self._ticket = None
            return redirect(f"/?token={self.token}")
        if not _same(request.headers.get("X-Token") or request.args.get("token", ""), self.token):
            abort(403, "Open the address that `cpsched desk` printed, with its token.")
        uploading = request.endpoint == "api.upload"
        request.max_content_length = limits.MAX_FILE_BYTES if uploading else _MOST_JSON_BYTES
        return None


def _same(given: str, secret: str) -> bool:
    return compare_digest(given.encode(errors="replace"), secret.encode())


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
