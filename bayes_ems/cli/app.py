"""`bayes-ems app`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import say


def app(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the uploads, the choices and the results.")
    ] = Path("out"),
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="By default 8911, or any that is free.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the app in the default browser.")] = True,
) -> None:
    """Go from an export to a roster in a web browser, on this computer alone."""
    from bayes_ems.app.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        say(f"Open that address. Everything is kept in {out}. Press Ctrl-C to stop.")

    serve(out, port, announce, browser=browser)
