"""The starter and example files that ship with the package."""

import re
from importlib import resources
from pathlib import PurePath

from slowspin.core.errors import InputError
from slowspin.core.text import suggest

# A line that names a file the example cannot do without.
_REFERENCE = re.compile(r'^(?:rotor|readings|coefficients)\s*=\s*"([^"]+)"', re.MULTILINE)


def examples() -> dict[str, str]:
    """Each example's text, by its file name."""
    folder = resources.files("slowspin") / "examples"
    files = [file for file in folder.iterdir() if file.name.endswith((".toml", ".csv"))]
    return dict(sorted((file.name, file.read_text(encoding="utf-8")) for file in files))


def example_files(name: str) -> dict[str, str]:
    """`job` is job.toml, and `fan` is every fan-*.toml. The files that they name come too."""
    shipped = examples()
    wanted = name.strip().casefold()
    chosen = [file for file in shipped if wanted in (file, PurePath(file).stem)]
    chosen = chosen or [file for file in shipped if file.startswith(f"{wanted}-")]
    if not chosen:
        names = [PurePath(file).stem for file in shipped]
        raise InputError(f"there is no example '{name}'; {suggest(name, names)}")
    named = [other for file in chosen for other in _REFERENCE.findall(shipped[file])]
    return {file: shipped[file] for file in chosen + named if file in shipped}
