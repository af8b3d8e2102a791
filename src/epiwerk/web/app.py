"""The routes. docs/api.md says which are public, and which are the page's own."""

import asyncio
import contextlib
import mimetypes
import re
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextvars import copy_context
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Upload
from epiwerk.core.language import language_for
from epiwerk.core.text.catalogues import ENGLISH, chosen_language, current_language
from epiwerk.core.text.messages import message
from epiwerk.report.page import FITTING_SCRIPT, vega_bundle
from epiwerk.web import live, results, start
from epiwerk.web.bodies import JobBody, ScenarioBody, TextBody, WaveBody, read_body, read_bytes
from epiwerk.web.decision_form import decision_json
from epiwerk.web.guard import Guard, reply
from epiwerk.web.jobs import Job, Jobs
from epiwerk.web.problems import Json, error_json
from epiwerk.web.uploads import MOST_UPLOAD_BYTES, Uploads, columns_json, only
from epiwerk.web.waves import wave_json
from epiwerk.web.words import languages_json, translated_json, words_json

_STATIC = Path(__file__).with_name("static")
_MEDIA = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}
_JOB_PATIENCE = 0.3  # seconds


def make_app(scenario: str | PathLike[str] | None = None, language: str | None = None) -> Starlette:
    """`language` is the server's own. Without one, the API speaks English and the page asks the browser."""
    for ending, media in _MEDIA.items():  # the Windows registry may say otherwise
        mimetypes.add_type(media, ending)
    api = _Api(scenario, language)
    routes = [
        Route("/", api.page),
        Route("/vega.js", api.vega),
        Route("/fitting.js", api.fitting),
        Mount("/static", StaticFiles(directory=_STATIC, check_dir=False)),
        Route("/api/languages", api.languages),
        Route("/api/words", api.words),
        Route("/api/start", api.start),
        Route("/api/scenario", api.scenario, methods=["POST"]),
        Route("/api/decision", api.decision, methods=["POST"]),
        Route("/api/uploads", api.upload, methods=["POST"]),
        Route("/api/uploads/{id}", api.columns),
        Route("/api/wave", api.wave, methods=["POST"]),
        Route("/api/jobs", api.new_job, methods=["POST"]),
        Route("/api/jobs/{id}", api.job, methods=["GET", "DELETE"]),
        Route("/api/results/{id}", api.result),
        Route("/api/results/{id}/charts/{name:path}", api.chart),
        Route("/api/results/{id}/tables/{name:path}", api.table),
        Route("/api/results/{id}/download", api.download),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(Guard, language or ENGLISH)],
        exception_handlers={HTTPException: _no_route},
        lifespan=api.lifespan,
    )


async def _no_route(_request: Request, error: Any) -> Response:
    problem = (
        message("web.wrong_method", "Method Not Allowed.")
        if error.status_code == 405
        else message("web.not_found", "Not Found.")
    )
    return reply({"error": error_json(InputError(problem))}, error.status_code)


def _default_to(language: str, request: Request) -> None:
    """A job or a result keeps its language for a request that names none. The guard resets this."""
    if not request.query_params.get("language"):
        chosen_language.set(language)


class _Api:
    def __init__(self, scenario: str | PathLike[str] | None, language: str | None) -> None:
        self._language = language
        self._uploads, self._results = Uploads(), results.Results()
        self._jobs = Jobs(self._results)
        self._opened = None if scenario is None else start.opened(scenario, self._uploads)
        self._bench = live.Workbench()
        self._receiving = asyncio.Semaphore(4)  # bounds the memory of uploads under way
        self._ready = threading.Event()
        # Scenarios take turns on a thread of their own, so no download or job stands in their way.
        self._solver, self._others = ThreadPoolExecutor(1), ThreadPoolExecutor(4)

    @contextlib.asynccontextmanager
    async def lifespan(self, _app: Starlette) -> AsyncIterator[None]:
        threading.Thread(target=self._warm_up, daemon=True).start()
        expiring = asyncio.create_task(self._expire())
        yield
        expiring.cancel()
        self._jobs.cancel_all()
        for pool in (self._solver, self._others):
            pool.shutdown(wait=False, cancel_futures=True)

    def _warm_up(self) -> None:
        try:
            for method in ("euler", "ode"):
                text = f'model = "sir"\ndays = 9\npopulation = 9\ninitial.I = 1\nsolver.method = "{method}"'
                live.answer(ScenarioBody(text=text), {}, results.Results(), live.Workbench())
        finally:
            self._ready.set()

    async def _expire(self) -> None:
        while True:
            await asyncio.sleep(60)
            for store in (self._uploads.store, *self._results.stores, self._jobs.store):
                store.expire()

    async def _in_thread(self, work: Callable[[], object], pool: Executor | None = None) -> Response:
        def respond() -> Response:
            content = work()
            return content if isinstance(content, Response) else reply(content)

        return await asyncio.wrap_future((pool or self._others).submit(copy_context().run, respond))

    async def page(self, _request: Request) -> Response:
        return FileResponse(_STATIC / "index.html")

    async def fitting(self, _request: Request) -> Response:
        return FileResponse(FITTING_SCRIPT)

    async def vega(self, _request: Request) -> Response:
        return await self._in_thread(lambda: Response(vega_bundle(), media_type="text/javascript"))

    async def languages(self, _request: Request) -> Response:
        return await self._in_thread(lambda: languages_json(self._language))

    async def words(self, _request: Request) -> Response:
        return await self._in_thread(words_json)

    async def start(self, _request: Request) -> Response:
        return await self._in_thread(lambda: translated_json(start.offers()) | {"opened": self._opened})

    async def scenario(self, request: Request) -> Response:
        body = await read_body(request, ScenarioBody)
        files = self._uploads.contents(body.files)
        while not self._ready.is_set():
            await asyncio.sleep(0.05)
        return await self._in_thread(
            lambda: live.answer(body, files, self._results, self._bench), self._solver
        )

    async def decision(self, request: Request) -> Response:
        body = await read_body(request, TextBody)
        files = self._uploads.contents(body.files)

        def read() -> Json:
            with only(files):
                return decision_json(body.text)

        return await self._in_thread(read)

    async def upload(self, request: Request) -> Response:
        name = PureWindowsPath(request.query_params.get("name", "")).name
        if not 0 < len(name) <= 255:
            raise InputError(
                message("web.upload_name", "An upload needs a name of 1 to 255 characters."),
                message("web.upload_name.remedy", "Add {query}.", query="?name=cases.csv"),
            )
        async with self._receiving:
            upload = Upload(name, await read_bytes(request, "application/octet-stream", MOST_UPLOAD_BYTES))
        return await self._in_thread(
            lambda: {"id": self._uploads.add(upload), "name": name, "size": len(upload.content)}
        )

    async def columns(self, request: Request) -> Response:
        upload = self._uploads.get(request.path_params["id"])
        options = {name: value for name, value in request.query_params.items() if name != "language"}
        return await self._in_thread(lambda: columns_json(upload, options))

    async def wave(self, request: Request) -> Response:
        body = await read_body(request, WaveBody)
        files = self._uploads.contents(body.files)

        def read() -> Json:
            with only(files):
                return wave_json(body.options)

        return await self._in_thread(read)

    async def new_job(self, request: Request) -> Response:
        body = await read_body(request, JobBody)
        chosen_language.set(language_for(body.options.get("language")))
        return await self._job_reply(self._jobs.start(body, self._uploads.contents(body.files)))

    async def job(self, request: Request) -> Response:
        job = self._jobs.get(request.path_params["id"])
        _default_to(job.language, request)
        if request.method == "DELETE":
            job.cancel()
        return await self._job_reply(job)

    async def _job_reply(self, job: Job) -> Response:
        deadline = time.monotonic() + _JOB_PATIENCE
        while job.open and time.monotonic() < deadline:
            await asyncio.sleep(0.01)
        if job.language == current_language():  # a full pool may not delay progress or cancelling
            return reply(self._jobs.describe(job))
        return await self._in_thread(lambda: self._jobs.describe(job))

    def _kept(self, request: Request) -> results.StoredResult:
        kept = self._results.get(request.path_params["id"])
        _default_to(kept.language, request)
        return kept

    async def result(self, request: Request) -> Response:
        kept = self._kept(request)
        return await self._in_thread(lambda: results.result_json(kept))

    async def chart(self, request: Request) -> Response:
        kept, name = self._kept(request), request.path_params["name"]
        return await self._in_thread(lambda: results.chart_named(kept.translated(), name).spec())

    async def table(self, request: Request) -> Response:
        kept, name = self._kept(request), request.path_params["name"]
        if not re.fullmatch(r"[0-9]{1,12}", offset := request.query_params.get("offset", "0")):
            raise InputError(
                message("web.offset", "This is not a row's number."),
                message("web.offset.remedy", "Give 0 or more."),
                Place(key="offset"),
            )
        return await self._in_thread(
            lambda: results.table_json(kept.translated(), name, int(offset), results.PAGE_ROWS)
        )

    async def download(self, request: Request) -> Response:
        kept, kind = self._kept(request), request.query_params.get("format", "html")
        also = [self._results.get(key) for key in dict.fromkeys(request.query_params.getlist("also")) if key]

        def file() -> Response:
            stem, content = results.download(kept, kind, request.query_params, also)
            headers = {"content-disposition": f'attachment; filename="{stem}.{kind}"'}
            return Response(content, headers=headers, media_type=results.MEDIA[kind])

        return await self._in_thread(file)
