"""Logging in and out of the pages."""

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from edge_app.dock.users import LOGIN_LIFE, TooManyFailuresError, Users

COOKIE = "fringeid_login"
MAX_FORM_BYTES = 8192


def login(users: Users) -> Blueprint:
    routes = Blueprint("login", __name__)

    @routes.before_app_request
    def require_login() -> ResponseReturnValue | None:
        """Every page is closed, unless it is named here."""
        if request.blueprint == "api":
            return None
        if request.method == "POST":
            _check_form()
        g.user = users.user_with(request.cookies.get(COOKIE, ""))
        if g.user or request.endpoint in ("login.form", "login.submit", "style"):
            return None
        wanted = request.full_path.rstrip("?") if request.method == "GET" else "/"
        return redirect(url_for("login.form", next=None if wanted == "/" else wanted))

    @routes.get("/login")
    def form(problem: str = "") -> str:
        return render_template("login.html", problem=problem, any_users=bool(users.names()))

    @routes.post("/login")
    def submit() -> ResponseReturnValue:
        try:
            token = users.log_in(request.form.get("name", ""), request.form.get("password", ""))
        except TooManyFailuresError as error:
            return form(str(error)), 429
        if not token:
            return form("Wrong name or password."), 403
        response = redirect(_own_page(request.args.get("next", "")), 303)
        response.set_cookie(
            COOKIE, token, LOGIN_LIFE, secure=request.is_secure, httponly=True, samesite="Lax"
        )
        return response

    @routes.post("/logout")
    def leave() -> ResponseReturnValue:
        users.log_out(request.cookies[COOKIE])
        response = redirect(url_for("login.form"), 303)
        response.delete_cookie(COOKIE)
        return response

    return routes


def _check_form() -> None:
    if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        abort(403, "This form came from another site.")
    if (request.content_length or 0) > MAX_FORM_BYTES:
        abort(413)


def _own_page(path: str) -> str:
    """`path` if it is one of the dock's pages: a link must not lead from the login elsewhere."""
    return path if path.startswith(("/scans", "/devices")) and path.isprintable() else "/"
