"""`slowspin init`: write a commented starter file, or a shipped example."""

from pathlib import Path
from typing import Annotated

import typer

from slowspin.cli.output import JsonFlag, print_json
from slowspin.core.errors import InputError
from slowspin.core.text import printable

_STARTERS = ("job", "rig", "plant", "rotor")


def init(
    name: Annotated[
        str | None,
        typer.Argument(help="job, rig, plant, rotor or an example's name. Default: those four."),
    ] = None,
    path: Annotated[
        Path | None, typer.Argument(help="The file or folder to write. Default: this folder.")
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented starter file of each kind, or an example."""
    from slowspin.files.examples import example_files, examples
    from slowspin.files.text_file import holds_text, write_text

    if show_list:
        _list(examples(), as_json)
        return
    files: dict[str, str] = {}
    for wanted in _STARTERS if name is None else [name]:
        files |= example_files(wanted)
    targets = _targets(files, path or Path())
    for target, text in targets.items():
        if not force and target.exists() and not holds_text(target, text):
            raise InputError(f"{target}: exists; move it, give another path, or add --force")
    for target, text in targets.items():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{target.parent}: cannot be made: {error.strerror}") from None
        write_text(target, text)
    if as_json:
        print_json({"files": [str(target) for target in targets]})
    else:
        print(printable("\n".join(f"Wrote {target}" for target in targets)))


def _targets(files: dict[str, str], path: Path) -> dict[Path, str]:
    """A path with a suffix names the first file, and the rest go beside it."""
    if path.is_dir() or not path.suffix:
        return {path / name: text for name, text in files.items()}
    first, *others = files
    if path.name in others:
        raise InputError(
            f"{path}: the example has another file of that name; choose a different one"
        )
    return {path: files[first]} | {path.parent / name: files[name] for name in others}


def _list(files: dict[str, str], as_json: bool) -> None:
    about = {Path(name).stem: text.partition("\n")[0].strip("# ") for name, text in files.items()}
    if as_json:
        print_json({"examples": [{"name": name, "about": line} for name, line in about.items()]})
    else:
        print("\n".join(f"{name:22}{line}" for name, line in about.items()))


def register(app: typer.Typer) -> None:
    app.command()(init)
