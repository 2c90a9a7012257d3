"""`slowspin ports`."""

from dataclasses import asdict
from typing import Annotated

import typer

from slowspin.cli.output import JsonFlag, print_json, say
from slowspin.core.text import printable


def ports(
    everything: Annotated[bool, typer.Option("--all", help="Also those not on USB.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """List the serial ports, MicroPython boards first. It opens none of them."""
    from slowspin.link.discovery import find_ports

    found = [port for port in find_ports() if everything or port.usb_id]
    if as_json:
        print_json({"ports": [asdict(port) for port in found]})
        return
    width = max((len(port.device) for port in found), default=0)
    for port in found:
        kind = "MicroPython" if port.is_micropython else ""
        line = f"{port.device:{width}}  {port.usb_id:9}  {kind:11}  {port.description}"
        print(printable(line.replace("\n", " ")).rstrip())
    if not any(port.is_micropython for port in found):
        say(
            "No MicroPython board found. Check that the cable carries data and that the board "
            "has MicroPython. Without a board, use --port sim://PLANT.toml."
        )


def register(app: typer.Typer) -> None:
    app.command()(ports)
