"""The operator of a real rig: a person at the terminal."""

import sys
from collections import Counter
from collections.abc import Sequence

from slowspin.cli.output import say
from slowspin.core.errors import InputError
from slowspin.core.rig import Rig
from slowspin.core.units import GRAM, MM, hz_from_rad_s, rpm_from_rad_s
from slowspin.core.vocabulary import Weight


class NoAnswer(InputError):
    """Nobody is at the terminal."""


class ConsoleOperator:
    def __init__(self, rig: Rig) -> None:
        self._conventions = rig.conventions
        self._on_rotor: tuple[Weight, ...] = ()

    def set_speed(self, speed: float, *, rate: float | None = None) -> None:
        if not speed:
            say(">> Stop the rotor.")
            return
        target = f"{hz_from_rad_s(speed):.4g} Hz ({rpm_from_rad_s(speed):.0f} rpm)"
        pace = f" at {hz_from_rad_s(rate):.2g} Hz a second" if rate else ""
        _confirm(f">> Close the guard and press Enter, then bring the rotor to {target}{pace}.")

    def confirm_start(self) -> None:
        _confirm(">> Close the guard, stand clear and press Enter: the motor starts at once.")

    def mount(self, weights: Sequence[Weight]) -> None:
        _confirm(
            ">> Press Enter when you can see that the rotor stands still, and the drive is off."
        )
        sense = self._conventions.weight_angles.replace("-", " ")
        say(f">> Leave only these added weights on (degrees from the zero mark, {sense}):")
        before, after = Counter(self._on_rotor), Counter(weights)
        for weight in (before & after).elements():
            say(f"     {self._describe(weight)}, stays as it is")
        for weight in (after - before).elements():
            say(f"     {self._describe(weight)}" + (", NEW" if before else ""))
        if not weights:
            say("     none")
        for weight in (before - after).elements():
            say(f">> Take off {self._describe(weight)}")
        _confirm(">> Press Enter when they are tight.")
        self._on_rotor = tuple(weights)

    def _describe(self, weight: Weight) -> str:
        grams, degrees = self._conventions.weight_polar(weight.mass / GRAM)
        radius = f", radius {weight.radius / MM:g} mm" if weight.radius else ""
        hole = "" if weight.hole is None else f" (hole {weight.hole + 1})"
        return f"plane {weight.plane}: {grams:.4g} g at {degrees:.1f}°{hole}{radius}"


def _confirm(request: str) -> None:
    if sys.platform != "win32" and sys.stdin and sys.stdin.isatty():
        import termios

        # An Enter pressed too often earlier must not confirm that a guard is closed.
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    say(request)
    if not (sys.stdin and sys.stdin.readline()):
        raise NoAnswer("the operator cannot answer: standard input is closed; run it in a terminal")
