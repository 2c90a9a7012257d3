"""Open a device name, any pyserial URL, or `sim://PLANT.toml`."""

import serial

from slowspin.core.errors import InputError, LinkError

READ_TIMEOUT_S = 0.02
_BAUD = 921600  # USB ignores it; a UART bridge needs it for raw capture
_WRITE_TIMEOUT_S = 1.0
# pyserial looks for `protocol_sim` in this package when it meets a sim:// URL.
_URL_HANDLERS = "slowspin.sim"


def open_port(name: str) -> serial.SerialBase:
    if _URL_HANDLERS not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append(_URL_HANDLERS)
    try:
        return serial.serial_for_url(
            name,
            baudrate=_BAUD,
            timeout=READ_TIMEOUT_S,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
        )
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"--port {name}: {error}; use a device name or sim://PLANT.toml") from None
    except OSError as error:
        raise LinkError(f"cannot open {name}: {error}") from None
