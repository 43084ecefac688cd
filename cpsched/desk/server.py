"""The web application, and the server that runs it on this machine alone."""

import logging
import os
import socket
from importlib.resources import files
from pathlib import Path, PurePath

from flask import Flask, Response, abort
from platformdirs import user_state_path
from pydantic import ValidationError
from waitress.server import create_server
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from cpsched.desk import view
from cpsched.desk.answers import Answer
from cpsched.desk.api import api
from cpsched.desk.drafts import Drafts
from cpsched.desk.guards import Guard
from cpsched.desk.open_plan import ConflictError, OpenPlan
from cpsched.desk.plan import Json
from cpsched.desk.sources import PlanFiles
from cpsched.errors import Fault, InputError
from cpsched.files.disk import FilePath
from cpsched.problem import limits

_OWN, _SHARED = (files(f"cpsched.{package}") / "assets" for package in ("desk", "report"))
_ASSETS = {
    **{path.name: path for path in _OWN.iterdir() if path.name.endswith((".js", ".css"))},
    **{x: _SHARED / x for x in ("page.css", "report.css", "timeline.js", "sheets.js")},
    "vis-timeline.js": _SHARED / "vis-timeline" / "vis-timeline-graph2d.min.js",
    "tabulator.js": _OWN / "tabulator" / "tabulator.min.js",
    "tabulator.css": _OWN / "tabulator" / "tabulator_simple.min.css",
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
}
# Windows takes these from its registry, which often has them wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css"}


def open_workspace(
    instance: FilePath | None = None, schedule: FilePath | None = None, state: Path | None = None
) -> OpenPlan:
    """Start on the files given, or else on what was last open in the current folder.

    Args:
        instance: A workbook or JSON file. Its folder becomes the desk's.
        schedule: The plan, if it is in a file of its own.
        state: The folder for unsaved work, in place of the user's usual one.
    """
    paths = [Path(path).resolve() for path in (instance, schedule) if path]
    drafts = Drafts(state or user_state_path("cpsched", appauthor=False) / "desk")
    desk = OpenPlan(paths[0].parent if paths else Path.cwd(), drafts)
    if paths:
        desk.open(PlanFiles("file", paths[0], next(iter(set(paths) - {paths[0]}), None)))
    elif last := drafts.last(desk.folder):
        left = (name for name, source in drafts.waiting() if source.names == last.names)
        try:
            desk.open(last, draft=None if last.readable else next(left, None))
        except InputError as error:
            title = f"{last.title} cannot be opened"
            desk.say(Answer("no", title, lists=[("Faults", list(map(str, error.faults)))]))
    return desk


def create_app(desk: OpenPlan) -> Flask:
    """The application, as yet without its `Guard`."""
    app = Flask(__name__, static_folder=None)
    app.config.update(DESK=desk, TABLES={})
    app.register_blueprint(api)

    @app.get("/")
    def page() -> str:
        return (_OWN / "desk.html").read_text(encoding="utf-8")

    @app.get("/assets/<name>")
    def asset(name: str) -> Response:
        if name not in _ASSETS:
            abort(404)
        return Response(_ASSETS[name].read_bytes(), mimetype=_TYPES[PurePath(name).suffix])

    @app.errorhandler(InputError)
    def bad_input(error: InputError) -> tuple[Json, int]:
        return view.faults(error), 400

    @app.errorhandler(ValidationError)
    def bad_request(error: ValidationError) -> tuple[Json, int]:
        faults = [Fault(".".join(map(str, x["loc"])), x["msg"]) for x in error.errors()]
        return view.faults(InputError(faults)), 400

    @app.errorhandler(ConflictError)
    def conflict(error: ConflictError) -> tuple[Json, int]:
        return {"conflict": error.kind, "message": str(error)}, 409

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[Json, int]:
        too_large = isinstance(error, RequestEntityTooLarge)
        return {
            "message": "That is too large." if too_large else error.description
        }, error.code or 500

    return app


class Server:
    """Listens on the loopback address from the moment that it is made.

    Args:
        desk: What it serves.
        port: 0 takes any free one.
    """

    def __init__(self, desk: OpenPlan, port: int = 0) -> None:
        self._desk, app = desk, create_app(desk)
        # Waitress warns whenever requests queue, which they do while a page loads.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            fault = Fault(f"port {port}", os.strerror(error.errno or 0), "leave --port out")
            raise InputError([fault]) from None
        self.guard = Guard(app, listener.getsockname()[1])
        self._server = create_server(
            app, sockets=[listener], max_request_body_size=limits.MAX_FILE_BYTES + 1
        )

    def run(self) -> None:
        """Serve until Ctrl-C."""
        try:
            self._server.run()
        finally:
            self._desk.close()
