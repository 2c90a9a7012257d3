"""A job's prompts, put to the person at the terminal."""

import sys

from slowspin.cli.output import say
from slowspin.core.phasor import Conventions
from slowspin.core.units import GRAM, MM, hz_from_rad_s, rpm_from_rad_s
from slowspin.core.vocabulary import Weight
from slowspin.service.prompts import (
    ConfirmStandstill,
    MountWeights,
    NoAnswer,
    Prompt,
    SetSpeed,
    StartMotor,
)


def ask(prompt: Prompt, conventions: Conventions, *, is_check: bool = False) -> None:
    """`is_check` is for a job that does not know which weights are on the rotor."""
    match prompt:
        case SetSpeed(speed, rate):
            target = f"{hz_from_rad_s(speed):.4g} Hz ({rpm_from_rad_s(speed):.0f} rpm)"
            pace = f" at {hz_from_rad_s(rate):.2g} Hz a second" if rate else ""
            _confirm(f"Close the guard and press Enter, then bring the rotor to {target}{pace}.")
        case StartMotor():
            _confirm("Close the guard, stand clear and press Enter: the motor starts at once.")
        case ConfirmStandstill():
            _confirm(
                "Press Enter when you can see that the rotor stands still, and the drive is off."
            )
        case MountWeights():
            _list_weights(prompt, conventions)
            if is_check:
                say(">> Some may be on already. Mount only what is missing, and take others off.")
            _confirm("Press Enter when they are tight.")


def _list_weights(prompt: MountWeights, conventions: Conventions) -> None:
    def describe(weight: Weight) -> str:
        grams, degrees = conventions.weight_polar(weight.mass / GRAM)
        radius = f", radius {weight.radius / MM:g} mm" if weight.radius else ""
        hole = "" if weight.hole is None else f" (hole {weight.hole + 1})"
        return f"plane {weight.plane}: {grams:.4g} g at {degrees:.1f}°{hole}{radius}"

    sense = conventions.weight_angles.replace("-", " ")
    say(f">> Leave only these added weights on (degrees from the zero mark, {sense}):")
    for weight in prompt.keep:
        say(f"     {describe(weight)}, stays as it is")
    for weight in prompt.add:
        say(f"     {describe(weight)}" + (", NEW" if prompt.keep or prompt.remove else ""))
    if not (prompt.keep or prompt.add):
        say("     none")
    for weight in prompt.remove:
        say(f">> Take off {describe(weight)}")


def _confirm(request: str) -> None:
    if sys.platform != "win32" and sys.stdin and sys.stdin.isatty():
        import termios

        # An Enter pressed too often earlier must not confirm that a guard is closed.
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    say(f">> {request}")
    if not (sys.stdin and sys.stdin.readline()):
        raise NoAnswer("the operator cannot answer: standard input is closed; run it in a terminal")
