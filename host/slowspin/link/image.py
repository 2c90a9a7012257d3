"""The firmware as it goes onto a board: compiled for the Cortex-M4, with its two start files."""

import subprocess
import tempfile
from pathlib import Path

import slowspin_firmware
from slowspin.core.errors import InputError
from slowspin.link.inlining import inlined_source
from slowspin_firmware.boards import stm32_tick

PACKAGE = "slowspin_firmware"
MARK = "# Written by `slowspin deploy`."
_HOST_ONLY = "cpython_viper.py"
_START_FILES = {
    "boot.py": f"""{MARK}
import pyb

# No USB drive: a computer's write to the flash would halt the tick.
pyb.usb_mode("VCP")
""",
    "main.py": f"""{MARK}
from {PACKAGE}.boards.stm32 import main

main()
""",
}


def firmware_sources() -> dict[str, str]:
    """The source of each module as it is compiled, by its path without the suffix."""
    root = Path(slowspin_firmware.__file__).parent
    sources = {
        path.relative_to(root.parent).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(root.rglob("*.py"))
        if path.name != _HOST_ONLY
    }
    return sources | {f"{PACKAGE}/boards/stm32_tick": inlined_source(stm32_tick, "interrupt_isr")}


def compile_module(name: str, source: str) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        path, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        path.write_text(source, encoding="utf-8")
        arguments = ["-march=armv7emsp", "-s", f"{Path(name).name}.py", str(path)]
        try:
            process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        except OSError as error:
            raise InputError(f"mpy-cross does not run here ({error}); reinstall it") from None
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise InputError(f"{name}: mpy-cross failed: {output.strip()}")
        return target.read_bytes()


def firmware_image() -> dict[str, bytes]:
    """Contents by path on the board, in the order to write them: main.py comes last."""
    modules = {f"{name}.mpy": compile_module(name, s) for name, s in firmware_sources().items()}
    return modules | {name: text.encode() for name, text in _START_FILES.items()}
