"""The routes. Their docstrings are their reference, at /openapi.json."""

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
from flexcell.inputs.meters.proposal import TIMEZONES
from flexcell.public import as_keywords
from flexcell.report import plotly_script
from flexcell.results.folder import SCENARIO
from flexcell.scenario.series_file import Gaps
from flexcell.scenario.weather import Reference
from flexcell.serve import form, results
from flexcell.serve.controllers import controllers_in
from flexcell.serve.editing import with_value
from flexcell.serve.folder import DATA, SCENARIOS, Folder
from flexcell.serve.guard import FOLDER_UPLOAD, UPLOAD, Keys
from flexcell.serve.jobs import Jobs
from flexcell.serve.settings import MOST_FILES, MOST_UPLOAD_MB, RefusedError, Settings
from flexcell.serve.tasks import NO_JSON, Body, Inspect, Members, Queued, request_faults
from flexcell.serve.tasks import Keys as Changes
from flexcell.sizing.finance import Finance

_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css"}
"""Windows may have other ones registered, with which no module would load."""
_NO_ANSWER = {404: "There is no such route.", 405: "This route takes another method."}
_SANDBOX = {
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; "
    "form-action 'none'; frame-ancestors 'self'"
}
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


class Command(Body):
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
        """The page."""
        return FileResponse(_STATIC / "index.html", media_type="text/html")

    @app.get("/static/{name}")
    def static(name: str) -> Response:
        """One of its scripts or styles."""
        if name not in files:
            raise RefusedError(404, "The page has no such file.")
        return FileResponse(files[name], media_type=_TYPES[files[name].suffix])


def _add_files(app: FastAPI, folder: Folder, settings: Settings) -> None:
    @app.get("/api/folder")
    def contents() -> dict[str, Any]:
        """Its `scenarios`, data `files`, `folders` and `controllers`, and the forms' choices."""
        return {
            "name": folder.root.name,
            "scenarios": folder.listed(SCENARIOS),
            "files": folder.listed(DATA),
            "folders": [path.name for path in folder.subfolders()],
            "controllers": _controllers(folder),
            "allows_code": settings.allow_code,
            "examples": settings.examples.descriptions,
            "strategies": NAMES,
            "measures": form.measures(),
            "gaps": get_args(Gaps),
            "reference_years": get_args(Reference),
            "weather_files": folder.weather_files(folder.root),
            "country_timezones": TIMEZONES,
            "finance": asdict(Finance(cost_per_kwh=0)),
            "most_upload_mb": MOST_UPLOAD_MB,
            "most_files": MOST_FILES,
        }

    @app.post("/api/examples")
    def copy_example(example: Example) -> dict[str, str]:
        """Gives the `file` of the copy."""
        return {"file": folder.add_example(settings.examples, example.name)}

    @app.post(UPLOAD)
    async def upload(name: str, request: Request) -> dict[str, str]:
        """Takes a file's bytes, and gives the `file` that they became."""
        return {"file": await run_in_threadpool(folder.upload, name, await request.body())}

    @app.post(FOLDER_UPLOAD)
    async def upload_folder(name: str, request: Request) -> dict[str, Any]:
        """Takes a zip archive's bytes. Gives the new `folder`, and the names `left_out`."""
        made, left_out = await run_in_threadpool(folder.upload_folder, name, await request.body())
        return {"folder": made, "left_out": left_out}

    @app.get("/api/scenario")
    def read(file: str) -> dict[str, str]:
        """Its `text` and `version`."""
        return dict(zip(("text", "version"), folder.read_scenario(file), strict=True))

    @app.put("/api/scenario")
    def save(saved: Saved) -> dict[str, str]:
        """Takes the `version` that was edited, and gives the new one."""
        return {"version": folder.save_scenario(saved.file, saved.text, saved.version)}

    @app.post("/api/check")
    def check(draft: Draft) -> dict[str, Any]:
        """The `text` with the `changes` by dotted key, its `problems` and its `groups` of fields.

        Nothing is saved, and `file` need not exist yet.
        """
        path, text = folder.path(draft.file), draft.text
        for key, value in draft.changes.items():
            text = with_value(path, text, key, value)
        found = form.checked(path, text, folder.weather_files(path.parent))
        for problem in found["problems"]:
            problem["text"] = folder.shortened(problem["text"])
        return found | {"text": text}


def _controllers(folder: Folder) -> list[str]:
    files = folder.listed((".py",))
    return [f"{file}:{name}" for file in files for name in controllers_in(folder.path(file))]


def _add_jobs(app: FastAPI, jobs: Jobs) -> None:
    @app.post("/api/inspect")
    def inspect(task: Inspect) -> dict[str, Any]:
        """How a file is read: `facts`, `warnings`, `problems`, and a `scenario` that uses it.

        For a folder its `grids`, `files` and `scenarios`, and for a scenario its `homes`.
        """
        return jobs.inspect(task)

    @app.post("/api/members")
    def members(task: Members) -> dict[str, Any]:
        """How each of the `members` is read, `problems`, and the `scenario` that settles them."""
        return jobs.inspect(task)

    @app.get("/api/jobs")
    def states() -> list[dict[str, Any]]:
        """The state of each job, the newest first."""
        return jobs.states()

    @app.post("/api/jobs")
    def start(task: Annotated[Queued, Field(discriminator="kind")]) -> dict[str, Any]:
        """Gives the job's state, with its `id`. `overrides` are by dotted key."""
        return jobs.add(task).state

    @app.get("/api/jobs/{name}")
    def state(name: str) -> dict[str, Any]:
        """Its `status`, `done` of `total`, `errors`, and the `result`'s folder.

        The status is waiting, running, paused, stopping, finished, stopped or failed.
        """
        return jobs[name].state

    @app.post("/api/jobs/{name}")
    def tell(name: str, body: Command) -> dict[str, Any]:
        """Gives the job's state. `hurry` means full speed, and a second `stop` kills."""
        jobs[name].tell(body.command)
        return jobs[name].state

    @app.get("/api/jobs/{name}/{view}")
    def view(name: str, view: Literal["frame", "live"]) -> Response:
        """`frame` has a run's times and its feeder's layout.

        `live` has its series so far, and the last step's voltages, currents and loadings.
        """
        return JSONResponse(jobs[name].views.get(view))


def _add_results(app: FastAPI, folder: Folder, keys: Keys) -> None:
    def link(path: str) -> str:
        return f"{quote(path)}?key={keys.of(path)}"

    def picked(name: str, paths: dict[str, Path], key: str, noun: str) -> Path:
        if key not in paths:
            raise RefusedError(404, f"{name}: has no {noun} {key}. Pick another.")
        return paths[key]

    def table_of(name: str, table: str) -> Path:
        return picked(name, results.tables(results.find(folder, name)), table, "table")

    @app.get("/api/results")
    def past_results() -> list[dict[str, Any]]:
        """The newest 200, each with its `answer`."""
        return results.listed(folder)

    @app.get("/api/result")
    def result(name: str) -> dict[str, Any]:
        """A folder's `answer`, and the links of its `report`, `tables` and other `files`.

        `statements` has the file of each member.
        """
        path = results.find(folder, name)
        return results.about(folder, path) | {
            "report": link(f"/results/report/{name}"),
            "tables": {n: link(f"/results/table/{name}/-/{n}.csv") for n in results.tables(path)},
            "files": {n: link(f"/results/file/{name}/-/{n}") for n in results.files(path)},
            "statements": results.statements(path),
            "has_scenario": (path / SCENARIO).is_file(),
        }

    @app.get("/api/table")
    def rows(name: str, table: str, first: Annotated[int, Query(ge=0)] = 0) -> dict[str, Any]:
        """100 rows, as text."""
        return results.rows(table_of(name, table), first)

    @app.get("/results/report/{name:path}")
    def report(name: str) -> Response:
        """The report of a folder."""
        page = folder.name(results.report_of(results.find(folder, name)))
        return FileResponse(folder.file(page, (".html",)), headers=_SANDBOX)

    @app.get("/results/file/{name:path}/-/{file:path}")
    def result_file(name: str, file: str) -> Response:
        """A member's statement, the statements' workbook, or the grid as GeoJSON."""
        path = picked(name, results.files(results.find(folder, name)), file, "file")
        saved_as = None if path.suffix == ".html" else path.name
        return FileResponse(path, headers=_SANDBOX, filename=saved_as)

    @app.get("/results/table/{name:path}/-/{table:path}.csv")
    def download(name: str, table: str) -> Response:
        """A whole table."""
        headers = {"Content-Disposition": "attachment"}
        return StreamingResponse(results.as_csv(table_of(name, table)), 200, headers, "text/csv")
