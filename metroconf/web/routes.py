"""What the server answers, and to whom. Each request for an analysis brings its own files and choices."""

import json
import secrets
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from metroconf.web import examples
from metroconf.web.memory import Memory
from metroconf.web.workers import Busy, Workers

#: Of all files together. They travel as base64, which is a third larger.
MOST_UPLOAD_BYTES = 24 * 2**20
MOST_REQUEST_BYTES = MOST_UPLOAD_BYTES * 4 // 3 + 2**20
_MOST_REMARKS, _LONGEST_REMARK = 10, 1000
_STATIC = Path(__file__).with_name("static")
# Windows takes these from its registry, where they can be wrong.
_ASSETS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; frame-src blob:; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _body() -> dict[str, Any]:
    body = request.get_json()
    return body if isinstance(body, dict) else abort(400, "The request is not a JSON object.")


def _page(workers: Workers, memory: Memory) -> Blueprint:
    page = Blueprint("page", __name__)
    assets = {path.name: path for path in _STATIC.iterdir() if path.suffix in _ASSETS}

    @page.get("/", defaults={"name": "index.html"})
    @page.get("/static/<name>")
    def asset(name: str) -> Response:
        path = assets.get(name) or abort(404)
        return Response(path.read_bytes(), mimetype=_ASSETS[path.suffix])

    @page.get("/examples/<int:number>")
    def example(number: int) -> Response:
        return jsonify(examples.with_files(number) if number < len(examples.EXAMPLES) else abort(404))

    @page.post("/tabs/<tab>/<task>/catalogue")
    def catalogue(tab: str, task: str) -> Response:
        titles = [own["title"] for own in examples.EXAMPLES]
        return jsonify(
            workers.run((tab, task), "catalogue") | {"examples": titles, "mostBytes": MOST_UPLOAD_BYTES}
        )

    def held(tab: str) -> bytes:
        return memory.results(tab, str(_body().get("of"))) or abort(410, "These results are no longer held.")

    @page.post("/tabs/<tab>/<task>/analysis")
    def analysis(tab: str, task: str) -> Response:
        answer = workers.run((tab, task), "analysis", _body())
        if not answer.get("cancelled"):
            memory.keep_results(tab, task, answer.pop("kept", None))
        return jsonify(answer)

    @page.post("/tabs/<tab>/<task>/restoration")
    def restoration(tab: str, task: str) -> Response:
        return jsonify(workers.run((tab, task), "restoration", _body()))

    @page.post("/tabs/<tab>/<task>/outcome")
    def outcome(tab: str, task: str) -> Response:
        return jsonify(workers.run((tab, task), "outcome", held(tab), _body().get("show")))

    @page.post("/tabs/<tab>/<task>/<any(report, word, pdf, workbook, archive, sheets, figures, files):kind>")
    def output(tab: str, task: str, kind: str) -> Response:
        answer = workers.run((tab, task), "output", kind, held(tab), _body().get("format"))
        if "content" not in answer:
            return jsonify(answer)
        # Short, since a browser refuses long headers.
        remarks = json.dumps([text[:_LONGEST_REMARK] for text in answer["remarks"][:_MOST_REMARKS]])
        return Response(answer["content"], headers={"Remarks": remarks}, mimetype="application/octet-stream")

    @page.get("/tabs/<tab>/<task>")
    def progress(tab: str, task: str) -> Response:
        return jsonify(workers.progress((tab, task)))

    @page.delete("/tabs/<tab>", defaults={"task": None})
    @page.delete("/tabs/<tab>/<task>")
    def cancel(tab: str, task: str | None) -> Response:
        workers.cancel(tab, task)
        if task is None:
            memory.leave(tab)
        return jsonify({})

    return page


def _kept_work(memory: Memory) -> Blueprint:
    """So that a reload loses nothing."""
    work = Blueprint("work", __name__)

    @work.post("/work/<tab>")
    def stay(tab: str) -> Response:
        earlier = _body().get("from")
        return jsonify(memory.stay(tab, earlier if isinstance(earlier, str) else None))

    @work.put("/work/<tab>/<any(files, choices):part>/<int:version>")
    def keep(tab: str, part: str, version: int) -> Response:
        memory.keep_work(tab, part, version, request.get_data())
        return jsonify({})

    @work.get("/work/<tab>/<any(files, choices):part>")
    def recall(tab: str, part: str) -> Response:
        content = memory.work(tab, part) or abort(410, "This work is no longer held.")
        return Response(content, mimetype="application/json")

    return work


def make_app(token: str, port: int, workers: Workers, memory: Memory) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MOST_REQUEST_BYTES
    app.url_map.redirect_defaults = False
    app.register_blueprint(_page(workers, memory), url_prefix=f"/{token}")
    app.register_blueprint(_kept_work(memory), url_prefix=f"/{token}")
    # A browser leaves out the usual port.
    hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    @app.before_request
    def admit() -> None:
        """Another site's page can send requests here, and by its own DNS can even seem to be of this origin."""
        host, first = request.headers.get("Host"), request.path.lstrip("/").partition("/")[0]
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This page answers only to its own address.")
        if not secrets.compare_digest(first.encode(), token.encode()):
            abort(403, "Open the whole address that metroconf serve has printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        return Response(error.description, error.code, mimetype="text/plain")

    @app.errorhandler(Busy)
    def wait(error: Busy) -> Response:
        return Response(
            "Several analyses are running already. Wait for one, or cancel it.", 503, mimetype="text/plain"
        )

    return app
