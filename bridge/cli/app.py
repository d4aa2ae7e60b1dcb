"""Open the app in the browser: play, sing, remix and set up, all from there."""

import threading
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing

from bridge.cli.console import note, warn
from bridge.cli.live_options import within
from bridge.cli.paths import typed_path
from bridge.cli.signals import on_any_stop

_USUAL_PORT = 8765


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=within(int, 0, 65535), metavar="N", help="default: 8765, or any that is free")
    add("--no-browser", action="store_true", help="only print the address")
    add(
        "--folder",
        type=typed_path,
        metavar="DIR",
        help="the working folder (default: Vocalboard in your music)",
    )
    add(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="on this interface (default: this computer only)",
    )


def run(arguments: Namespace) -> None:
    import webbrowser

    import platformdirs

    from bridge.app.app import App
    from bridge.live.http_control import HttpControl
    from bridge.web.server import WebServer, listen

    listener = listen(
        arguments.host,
        _USUAL_PORT if arguments.port is None else arguments.port,
        "--port",
        or_any=arguments.port is None,
    )
    with ExitStack() as stack:
        app = stack.enter_context(
            closing(App(arguments.folder or platformdirs.user_music_path() / "Vocalboard"))
        )
        on_any_stop(lambda: setattr(app, "has_quit", True))
        app.session.listeners.append(
            lambda said: warn([said.text]) if said.kind == "warning" else note(said.text)
        )
        buttons = stack.enter_context(closing(HttpControl(app.session, None)))
        server = stack.enter_context(closing(WebServer(app.session, arguments.host, listener, app)))
        app.http_port = buttons.port
        print(server.address, flush=True)
        note("The app is at that address. Quit it there, or with Ctrl-C.")
        if not arguments.no_browser:  # in a thread, as some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
        while not app.has_quit:
            app.step()
            buttons.publish()
            server.publish()
