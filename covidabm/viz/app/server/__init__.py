"""Solara's server, as Mesa uses it: on loopback, with no telemetry, and offline if it can be."""

import contextlib
import re
import socket
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError

if TYPE_CHECKING:
    from covidabm.viz.app.offer import Offer

HOST, USUAL_PORT = "127.0.0.1", 8765
_ASSETS_ADDRESS = "/offline"

offers: list["Offer"] = []
"""What `entry` shows. Solara finds a page by its module's name, so it cannot be passed."""


def listen(port: int | None) -> socket.socket:
    if port is None:
        with contextlib.suppress(InputError):
            return listen(USUAL_PORT)
        return listen(0)
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).split(" (")[0].rstrip(".")
        raise InputError(f"Cannot use port {port}: {reason}. Choose another port.") from None


def offline_assets() -> Path | None:
    """The folder of the `offline` extra, if it holds the scripts that this Solara asks for."""
    from solara.server import settings

    template = Path(settings.__file__).parent / "templates" / "solara.html.j2"
    pattern = r"@widgetti/solara-vuetify-app@[\d.]+|requirejs@[\d.]+"
    wanted = set(re.findall(pattern, template.read_text(encoding="utf-8")))
    folder = settings.assets.proxy_cache_dir
    # Solara caches single files there too; only the extra brings whole packages.
    whole = wanted and all((folder / name / "package.json").is_file() for name in wanted)
    return folder if whole else None


def run(offer: "Offer", listener: socket.socket) -> None:
    import uvicorn

    offers[:] = [offer]
    assets = offline_assets()
    config = uvicorn.Config(
        _only_from_here(_application(assets)),
        log_level="warning",
        timeout_graceful_shutdown=2,
        ws_per_message_deflate=False,
    )
    if not assets:
        print("The page fetches its scripts from the internet. The 'offline' extra holds them.")
    address = f"http://{HOST}:{listener.getsockname()[1]}"
    print(f"Open {address} in your browser. Press Ctrl+C to stop.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _application(assets: Path | None) -> Any:
    import solara.settings
    from solara.server import settings

    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # It falls back to lax.
    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    settings.theme.title, settings.theme.loader = "covidabm", "plain"
    settings.theme.show_banner = False
    settings.kernel.cull_timeout = "1h"
    settings.server.http_gzip = False
    # The server itself fetches nothing: scripts come from the extra, or the browser gets them.
    solara.settings.assets.proxy = False
    cdn = solara.settings.assets.cdn.rstrip("/")
    solara.settings.assets.cdn = _ASSETS_ADDRESS if assets else cdn

    # Importing the server replaces `__main__`, which a script's own policies are found in.
    script = sys.modules["__main__"]
    from solara.server.app import AppScript, apps
    from solara.server.starlette import app
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    sys.modules["__main__"] = script
    if "__default__" not in apps:
        apps["__default__"] = AppScript(f"{__name__}.entry")
    if assets:
        app.routes.insert(0, Mount(_ASSETS_ADDRESS, StaticFiles(directory=assets)))
    return app


def _only_from_here(app: Any) -> Any:
    """Refuse what another web site, open in the user's browser, sends to this port."""
    from starlette.responses import PlainTextResponse
    from starlette.websockets import WebSocketClose

    async def guarded(scope: dict[str, Any], receive: Any, send: Any) -> None:
        headers = {key: value.decode("latin-1") for key, value in scope.get("headers", ())}
        host = headers.get(b"host", HOST)
        is_local = host.rsplit(":", 1)[0] in (HOST, "localhost")
        if is_local and headers.get(b"origin", f"http://{host}") == f"http://{host}":
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse(f"Open this page at {HOST}.", 403)(scope, receive, send)

    return guarded
