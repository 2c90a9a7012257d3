"""A motor that the board drives through its PWM output."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Motor:
    """`full_speed` (rad/s) is what full duty would give, and `ramp` is in rad/s².

    `time_constant` is that of the speed after a step in duty, and `start_duty` is where the shaft
    just turns. Rough values do: the board's speed loop corrects the rest.
    """

    full_speed: float
    ramp: float
    time_constant: float = 1.0
    start_duty: float = 0.0
    max_duty: float = 1.0
    pwm_hz: int = 20000
