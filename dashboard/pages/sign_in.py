"""The page that asks for a server's password.

Every address here is relative, and none comes from the visitor. So a proxy's path prefix stays, and nothing leads
off the site.
"""

import re
import secrets
from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from bokeh.server.auth_provider import AuthProvider
from tornado.template import Template
from tornado.web import RequestHandler

USER = "student"

_PAGE = Template((Path(__file__).parent / "sign_in.html").read_text(encoding="utf-8"), whitespace="all")
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
_WRONG = "That is not the password. Try again."
_COOKIE, _DAYS = "user", 1


def beside(handler: RequestHandler, name: str, **more: str) -> str:
    """The address of the page `name`, with the query of this request."""
    query = handler.get_query_argument("next", "").partition("?")[2] or handler.request.query
    pairs = [(key, value) for key, value in parse_qsl(query) if key not in ("next", "error")]
    return f"./{name}?{urlencode([*pairs, *more.items()])}".removesuffix("?")


def _user(handler: RequestHandler) -> str | None:
    """Behind a proxy, another program on the same host may have a cookie of the same name."""
    cookies = re.findall(rf'(?:^|;) *{_COOKIE}="?([^;"]+)', handler.request.headers.get("Cookie", ""))
    return USER if any(handler.get_signed_cookie(_COOKIE, cookie, _DAYS) for cookie in cookies) else None


class _SignIn(RequestHandler):
    def get(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("Cache-Control", "no-store")
        self.write(_PAGE.generate(user=USER, mistake=_WRONG if self.get_query_argument("error", "") else ""))

    def post(self) -> None:
        """The page gets JSON, and a script that posts the form gets a redirect."""
        is_right = self.application.auth_provider.admits(  # type: ignore[attr-defined]
            self.get_argument("username", ""), self.get_argument("password", "")
        )
        if is_right:
            # Without a path, the browser keeps the cookie to the folder in which it sees us.
            secure = {"secure": True} if self.request.headers.get("Origin", "").startswith("https:") else {}
            self.set_signed_cookie(_COOKIE, USER, _DAYS, path="", httponly=True, samesite="Lax", **secure)
        if self.get_body_argument("answer", "") == "json":
            self.write({"address": beside(self, "")} if is_right else {"mistake": _WRONG})
        else:
            self.redirect(beside(self, "") if is_right else beside(self, "login", error="password"))


class _SignOut(RequestHandler):
    def get(self) -> None:
        self.clear_cookie(_COOKIE, path="")
        self.redirect("./login")


class Password(AuthProvider):
    """One password for all visitors."""

    login_url, login_handler = "/login", _SignIn
    logout_url, logout_handler = "/logout", _SignOut

    def __init__(self, password: str) -> None:
        self._password = password.strip().encode(errors="replace")  # a form's fields arrive stripped too
        super().__init__()

    @property
    def get_user(self) -> Callable[[RequestHandler], str | None]:
        return _user

    def admits(self, user: str, password: str) -> bool:
        return secrets.compare_digest(password.encode(), self._password) and user == USER
