"""The routes. docs/browser.md lists them."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from urllib.parse import quote

from fastapi import FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response, StreamingResponse
from pyarrow import ArrowException
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from flexcell.control import NAMES
from flexcell.errors import InputError
from flexcell.public import as_keywords
from flexcell.report import plotly_script
from flexcell.results.folder import REPORT
from flexcell.scenario.series_file import Gaps
from flexcell.serve import form, past
from flexcell.serve.editing import with_value
from flexcell.serve.folder import DATA, SCENARIOS, Folder
from flexcell.serve.guard import UPLOAD, Keys
from flexcell.serve.jobs import Jobs
from flexcell.serve.settings import MOST_UPLOAD_MB, RefusedError, Settings
from flexcell.serve.tasks import NO_JSON, Body, Inspect, Queued, request_faults
from flexcell.serve.tasks import Keys as Changes
from flexcell.sizing.finance import Finance

_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css"}
"""Windows may have other ones registered, with which no module would load."""
_NO_ANSWER = {404: "There is no such route.", 405: "This route takes another method."}
_SANDBOX = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:; form-action 'none'; frame-ancestors 'self'"
)
"""A report gets an origin of its own, so it can neither read the token nor call a route."""


class Example(Body):
    name: str


class Draft(Body):
    file: str
    text: str
    changes: Changes = Field(default_factory=dict)


class Saved(Body):
    file: str
    text: str
    version: str | None = None


class Order(Body):
    command: Literal["pause", "resume", "hurry", "stop"]


def new_app(folder: Folder, jobs: Jobs, keys: Keys, settings: Settings) -> FastAPI:
    app = FastAPI(title="flexcell", version=version("flexcell"), docs_url=None, redoc_url=None)
    _add_errors(app, folder)
    _add_page(app)
    _add_files(app, folder, settings)
    _add_jobs(app, jobs)
    _add_results(app, folder, keys)
    return app


def _add_errors(app: FastAPI, folder: Folder) -> None:
    def answer(request: Request, error: Exception) -> Response:
        status, lines = 422, str(error).splitlines()
        if isinstance(error, RefusedError):
            status = error.status
        elif isinstance(error, RequestValidationError):
            lines = list(request_faults(error.errors()))
        elif isinstance(error, InputError):
            lines = list(map(as_keywords, lines))
        elif isinstance(error, ClientDisconnect):
            status, lines = 400, ["The upload was cancelled. Nothing is saved."]
        elif isinstance(error, HTTPException):
            status, lines = error.status_code, [_NO_ANSWER.get(error.status_code, NO_JSON)]
        elif isinstance(error, OSError):
            lines = [f"{error.filename or 'The folder'}: cannot be used ({error.strerror})."]
        elif isinstance(error, ArrowException):
            lines = [f"The table is damaged ({error}). Run its scenario again."]
        texts = [folder.shortened(n).encode(errors="backslashreplace").decode() for n in lines]
        return JSONResponse({"errors": texts}, status)

    of_requests = (RefusedError, RequestValidationError, ClientDisconnect, HTTPException)
    for kind in (*of_requests, InputError, OSError, ArrowException):
        app.add_exception_handler(kind, answer)


def _add_page(app: FastAPI) -> None:
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    files["plotly.js"] = plotly_script()

    @app.get("/")
    def page() -> Response:
        return FileResponse(_STATIC / "index.html", media_type="text/html")

    @app.get("/static/{name}")
    def static(name: str) -> Response:
        if name not in files:
            raise RefusedError(404, "The page has no such file.")
        return FileResponse(files[name], media_type=_TYPES[files[name].suffix])


def _add_files(app: FastAPI, folder: Folder, settings: Settings) -> None:
    @app.get("/api/folder")
    def contents() -> dict[str, Any]:
        return {
            "name": folder.root.name,
            "scenarios": folder.listed(SCENARIOS),
            "files": folder.listed(DATA),
            "examples": settings.examples.descriptions,
            "strategies": NAMES,
            "measures": form.measures(),
            "gaps": get_args(Gaps),
            "finance": asdict(Finance(cost_per_kwh=0)),
            "most_upload_mb": MOST_UPLOAD_MB,
        }

    @app.post("/api/examples")
    def copy_example(example: Example) -> dict[str, str]:
        return {"file": folder.add_example(settings.examples, example.name)}

    @app.post(UPLOAD)
    async def upload(name: str, request: Request) -> dict[str, str]:
        return {"file": await run_in_threadpool(folder.upload, name, await request.body())}

    @app.get("/api/scenario")
    def read(file: str) -> dict[str, str]:
        return dict(zip(("text", "version"), folder.read_scenario(file), strict=True))

    @app.put("/api/scenario")
    def save(saved: Saved) -> dict[str, str]:
        return {"version": folder.save_scenario(saved.file, saved.text, saved.version)}

    @app.post("/api/check")
    def check(draft: Draft) -> dict[str, Any]:
        path, text = folder.file(draft.file, SCENARIOS), draft.text
        for key, value in draft.changes.items():
            text = with_value(path, text, key, value)
        found = form.checked(path, text)
        for problem in found["problems"]:
            problem["text"] = folder.shortened(problem["text"])
        return found | {"text": text}


def _add_jobs(app: FastAPI, jobs: Jobs) -> None:
    @app.post("/api/inspect")
    def inspect(task: Inspect) -> dict[str, Any]:
        return jobs.inspect(task)

    @app.get("/api/jobs")
    def states() -> list[dict[str, Any]]:
        return jobs.states()

    @app.post("/api/jobs")
    def start(task: Annotated[Queued, Field(discriminator="kind")]) -> dict[str, Any]:
        return jobs.add(task).state

    @app.get("/api/jobs/{name}")
    def state(name: str) -> dict[str, Any]:
        return jobs[name].state

    @app.post("/api/jobs/{name}")
    def tell(name: str, order: Order) -> dict[str, Any]:
        jobs[name].tell(order.command)
        return jobs[name].state

    @app.get("/api/jobs/{name}/{view}")
    def view(name: str, view: Literal["frame", "live"]) -> Response:
        return JSONResponse(jobs[name].views.get(view))


def _add_results(app: FastAPI, folder: Folder, keys: Keys) -> None:
    def link(path: str) -> str:
        return f"{quote(path)}?key={keys.of(path)}"

    def table_of(name: str, table: str) -> Path:
        if found := past.tables(past.sealed(folder, name)).get(table):
            return found
        raise RefusedError(404, f"{name}: has no table {table}. Pick another.")

    @app.get("/api/results")
    def results() -> list[dict[str, Any]]:
        return past.listed(folder)

    @app.get("/api/result")
    def result(name: str) -> dict[str, Any]:
        path = past.sealed(folder, name)
        tables = {own: link(f"/results/table/{name}/-/{own}.csv") for own in past.tables(path)}
        return past.about(folder, path) | {
            "report": link(f"/results/report/{name}"),
            "tables": tables,
        }

    @app.get("/api/table")
    def rows(name: str, table: str, first: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        return past.rows(table_of(name, table), first)

    @app.get("/results/report/{name:path}")
    def report(name: str) -> Response:
        path = folder.file(folder.name(past.sealed(folder, name) / REPORT), (".html",))
        return FileResponse(path, headers={"Content-Security-Policy": _SANDBOX})

    @app.get("/results/table/{name:path}/-/{table:path}.csv")
    def download(name: str, table: str) -> Response:
        headers = {"Content-Disposition": "attachment"}
        return StreamingResponse(past.as_csv(table_of(name, table)), 200, headers, "text/csv")
