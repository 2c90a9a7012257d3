"""The motor's speed loop: a ramp, feed-forward from a first-order model, and PI on the rest.

Speeds here are fractions of the speed at full duty.
"""

from slowspin_firmware import codec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slowspin_firmware.boards import Board

_BLIND_TURNS = 20  # that the ramp may ask for without a lock; a start from rest takes about 6
_SLOWEST_TURN_S = 4.0


class Motor:
    def __init__(self, board: "Board") -> None:
        self.duty = 0
        self._board = board
        self._request: codec.Motor | None = None
        self._setpoint = 0.0
        self._trim = 0.0
        self._blind_turns = 0.0

    def is_running(self) -> bool:
        return self._request is not None

    def is_stopping(self) -> bool:
        return not (self._request and self._request.target_step)

    def command(self, request: codec.Motor, shaft_step: int) -> None:
        if self._request:
            self._setpoint *= self._request.full_step / request.full_step
        elif request.target_step:
            self._setpoint = shaft_step / request.full_step
            self._trim = self._blind_turns = 0.0
        else:
            return
        self._request = request

    def stop(self) -> None:
        """Switch off at once, so that the rotor coasts."""
        request, self._request = self._request, None
        self.duty = 0
        if request:
            self._board.set_motor(0, request.pwm_hz)

    def advance(self, ticks: int, tick_hz: int, shaft_step: int) -> bool:
        """False if the shaft is not seen to follow."""
        request = self._request
        if not request:
            return True
        seconds = ticks / tick_hz
        lag = request.time_constant_ms / 1000
        reach = request.ramp_step / request.full_step * seconds
        change = min(max(request.target_step / request.full_step - self._setpoint, -reach), reach)
        self._setpoint += change
        if not request.target_step and self._setpoint < reach / 2:
            self.stop()
            return True
        rate = change / seconds
        start = request.start_duty / codec.UNITY
        most = (request.max_duty / codec.UNITY - start) / (1 - start)
        drive = self._setpoint + lag * rate + self._trim

        # Without a lock the loop stays open: feedback from a dead keyphasor would race the motor.
        if shaft_step:
            self._blind_turns = 0.0
            # The speed is the mean of the last whole turn, so it is about a turn old.
            delay = min(codec.TURN / shaft_step / tick_hz, _SLOWEST_TURN_S)
            error = self._setpoint - rate * delay - shaft_step / request.full_step
            # The zero cancels the motor's lag, which leaves a loop that settles in `pace`.
            pace = max(lag / 2, 0.2) + 2 * delay
            drive += lag / pace * error
            floor = -start / (1 - start)
            if (drive < most or error < 0) and (drive > floor or error > 0):
                self._trim += error * seconds / pace
        else:
            self._blind_turns += self._setpoint * request.full_step / codec.TURN * ticks
        duty = int((start + (1 - start) * drive) * codec.UNITY)
        self.duty = min(max(duty, 0), request.max_duty)
        self._board.set_motor(self.duty, request.pwm_hz)
        return self._blind_turns < _BLIND_TURNS
