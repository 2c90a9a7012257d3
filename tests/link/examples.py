"""The example rig and plant, and what is true of them."""

import cmath
import math
from pathlib import Path

import slowspin

EXAMPLES = Path(slowspin.__file__).parent / "examples"
RIG = EXAMPLES / "rig.toml"
PLANT = EXAMPLES / "plant.toml"
LOOPBACK = EXAMPLES / "loopback-plant.toml"

# As the plant file states them, in g mm.
TRUE_UNBALANCES = [cmath.rect(230.7, math.radians(269)), cmath.rect(291.6, math.radians(174))]
_PLANE_SHAPES = [{"A": 0.6411, "B": 0.6231}, {"A": 0.6312, "B": -0.6614}]
_RADIUS_MM = 40

LOSSY_LINK = """
[[faults]]
kind = "frames-corrupted"
share = {share}
since = "start"

[[faults]]
kind = "frames-dropped"
share = {share}
since = "start"
"""


def changed(source, folder, *replacements, add=""):
    """A copy of a file in `folder`, with the first of each (old, new) replaced."""
    text = source.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / source.name
    path.write_text(text + add, encoding="utf-8")
    return path


def errors(result):
    """Each mode's vector error as found, from the JSON of `balance`."""
    found = [mode["unbalance"] for mode in result["modes"]]
    return [
        abs(cmath.rect(u["amount"], math.radians(u["angle"])) / true - 1)
        for u, true in zip(found, TRUE_UNBALANCES, strict=True)
    ]


def leftovers(result):
    """The share of each mode's unbalance that the corrections would leave."""
    weights = {
        c["plane"]: cmath.rect(c["mass"] * _RADIUS_MM, math.radians(c["angle"]))
        for c in result["corrections"]
    }
    return [
        abs(1 + sum(shape * weights[plane] for plane, shape in shapes.items()) / true)
        for shapes, true in zip(_PLANE_SHAPES, TRUE_UNBALANCES, strict=True)
    ]
