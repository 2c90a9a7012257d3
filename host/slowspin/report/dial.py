"""A round SVG drawing with the zero mark on top, on which phasors keep their physical direction."""

import cmath
import math
from collections.abc import Callable
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, tostring

from markupsafe import Markup

from slowspin.core.phasor import Polar

Rotation = Literal["clockwise", "counterclockwise"]

_RADIUS = 100
_HALF_WIDTH = 142


class Dial:
    """Places are complex, with the rim at 1 and positive angles running with the rotation."""

    def __init__(self, rotation: Rotation, description: str) -> None:
        self._mirror = 1 if rotation == "clockwise" else -1
        box = f"{-_HALF_WIDTH} {-_HALF_WIDTH} {2 * _HALF_WIDTH} {2 * _HALF_WIDTH}"
        self._root = Element(
            "svg", {"class": "dial", "viewBox": box, "role": "img", "aria-label": description}
        )

    def markup(self) -> Markup:
        # ElementTree has escaped every text and attribute.
        return Markup(tostring(self._root, encoding="unicode", short_empty_elements=False))

    def circle(self, style: str, place: complex, radius: float) -> None:
        x, y = self._xy(place)
        self._add("circle", style, cx=x, cy=y, r=f"{_RADIUS * radius:.1f}")

    def line(self, style: str, *places: complex) -> None:
        self._add("polyline", style, points=" ".join(",".join(self._xy(p)) for p in places))

    def text(self, style: str, place: complex, words: str) -> None:
        x, y = self._xy(place)
        self._add("text", style, x=x, y=y, dy="0.35em").text = words

    def arrowhead(self, style: str, tip: complex, heading: complex, size: float = 0.09) -> None:
        back = -size * heading / abs(heading)
        corners = (tip, tip + back * (1 + 0.45j), tip + back * (1 - 0.45j))
        self._add("polygon", style, points=" ".join(",".join(self._xy(p)) for p in corners))

    def angle_scale(self, polar: Callable[[complex], Polar]) -> None:
        """Ticks, and degrees in the sense that `polar` reports."""
        for step in range(36):
            way = cmath.rect(1, math.radians(10 * step))
            self.line("tick", way, way * (1.03 if step % 3 else 1.05))
            if step % 3 == 0:
                self.text("degrees", way * 1.16, f"{round(polar(way).degrees) % 360}°")

    def rotation_arrow(self, *, named: bool = False) -> None:
        arc = [cmath.rect(1.34, math.radians(degrees)) for degrees in range(27, 62, 2)]
        self.line("spin", *arc[:-1])
        self.arrowhead("spin-head", arc[-1], arc[-1] - arc[-3], 0.11)
        if named:
            self.text("note", 1.22 + 1.12j, "rotation")

    def _xy(self, place: complex) -> tuple[str, str]:
        return f"{self._mirror * _RADIUS * place.imag:.1f}", f"{-_RADIUS * place.real:.1f}"

    def _add(self, tag: str, style: str, **attributes: str) -> Element:
        return SubElement(self._root, tag, {"class": style, **attributes})
