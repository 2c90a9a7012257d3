"""The server that every front end in a browser shares: the page, the status, control and Stop."""

import asyncio
import contextlib
import importlib.util
import posixpath
import re
import time
from collections.abc import Callable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, HTTPException, WebSocket, WebSocketDisconnect
from fastapi.responses import FileResponse, HTMLResponse, Response

from slowspin import __version__
from slowspin.console.access import PAGE_PREFIX, Guard
from slowspin.console.answers import Answer, Json, answer_errors, json_text
from slowspin.console.control import UNNAMED, Control, Viewer
from slowspin.console.listening import Listener

StatusSource = Callable[[], Mapping[str, Any]]

_UPDATE_S = 1 / 16
_PAGE = Path(str(resources.files("slowspin.console") / "page"))
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# Their addresses hold the token, so a browser's copies cannot outlive this run of the server.
_KEEP = {"cache-control": "private, max-age=86400"}
_NO_RIG: Json = {
    "connected": False,
    "simulated": False,
    "rig": None,
    "state": "disconnected",
    "rpm": None,
    "fault": None,
    "probes": [],
    "age_s": None,
}


def create_app(
    listener: Listener,
    *,
    screens: Sequence[str],
    status: Sequence[StatusSource],
    stop: Callable[[], object],
    routers: Sequence[APIRouter] = (),
) -> FastAPI:
    """`screens` are modules in page/screens/, in the order of their tabs.

    The status is the keys of all its sources together. They and `stop` are called in the server's
    own thread, and must return at once.
    """
    app = FastAPI(
        title="slowspin",
        version=__version__,
        default_response_class=Answer,
        openapi_url="/api/openapi.json",
        docs_url=None,  # those pages load their code from another host
        redoc_url=None,
    )
    app.add_middleware(Guard, token=listener.token, host=listener.host)
    answer_errors(app)
    control = app.state.control = Control()

    def gather() -> Json:
        merged = _NO_RIG | {"control": control.holder}
        for source in status:
            merged.update(source())
        return merged

    @app.get("/api/status")
    async def get_status() -> Answer:
        """The rig's state now."""
        return Answer(gather())

    @app.post("/api/stop")
    async def post_stop() -> Json:
        """Switch the coils off, and ask for the rotor to stop. It needs no control."""
        stop()
        return {"stopping": True}

    @app.post("/api/control")
    async def take_control(viewer: Viewer = UNNAMED) -> Json:
        """Take control from whoever has it."""
        control.holder = viewer
        return {"control": viewer}

    _add_stream(app, gather, stop)
    _add_page(app, listener.token, screens)
    for router in routers:
        app.include_router(router)
    return app


def _add_stream(app: FastAPI, gather: Callable[[], Json], stop: Callable[[], object]) -> None:
    made_at, text = 0.0, ""

    def latest() -> str:
        nonlocal made_at, text
        if time.monotonic() - made_at > _UPDATE_S / 2:
            made_at, text = time.monotonic(), json_text(gather())
        return text

    @app.websocket("/api/stream")
    async def stream(socket: WebSocket) -> None:
        """A status is sent only when the viewer asks for the next, so none ever queues up."""
        await socket.accept()
        with contextlib.suppress(WebSocketDisconnect):
            while True:
                due = time.monotonic() + _UPDATE_S
                await socket.send_text(latest())
                while (message := await socket.receive()).get("text") == "stop":
                    stop()
                if message["type"] == "websocket.disconnect":
                    return
                await asyncio.sleep(due - time.monotonic())


def _with_imports(files: Mapping[str, bytes], module: str) -> set[str]:
    names = re.findall(r'from "(\..*)";', files[module].decode())
    paths = (posixpath.normpath(f"{module}/../{name}") for name in names)
    return {module}.union(*(_with_imports(files, path) for path in paths))


def _add_page(app: FastAPI, token: str, screens: Sequence[str]) -> None:
    base = PAGE_PREFIX + token
    paths = (path for path in sorted(_PAGE.rglob("*")) if path.suffix in _TYPES)
    files = {path.relative_to(_PAGE).as_posix(): path.read_bytes() for path in paths}
    # Named in advance, so that the browser need not find them one import after another.
    first = _with_imports(files, "main.js") | _with_imports(files, f"screens/{screens[0]}.js")
    modules = (f'<link rel="modulepreload" href="{base}/{name}">' for name in sorted(first))
    index = (_PAGE / "index.html").read_text(encoding="utf-8")
    index = index.replace("SCREENS", " ".join(screens)).replace("/page/TOKEN", base)
    index = index.replace("</head>", "\n".join([*modules, "</head>"]))

    @app.get("/", include_in_schema=False)
    async def page() -> HTMLResponse:
        return HTMLResponse(index)

    @app.get(f"{base}/plotly.js", include_in_schema=False)
    async def plotly() -> FileResponse:
        package = importlib.util.find_spec("plotly")  # only its script is wanted
        assert package and package.origin
        script = Path(package.origin).parent / "package_data" / "plotly.min.js"
        return FileResponse(script, media_type=_TYPES[".js"], headers=_KEEP)

    @app.get(base + "/{name:path}", include_in_schema=False)
    async def part(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], media_type=_TYPES[Path(name).suffix], headers=_KEEP)
