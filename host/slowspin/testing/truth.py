"""What really happened in a simulated rig, tick by tick, for a test to assert on."""

import numpy as np
from numpy.typing import NDArray

from slowspin.core.arrays import Floats
from slowspin.sim import Trace
from slowspin_protocol import lockstep
from slowspin_protocol.values import MID_CODE


class Truth:
    """Each array has one row a tick, and grows as the simulation runs."""

    def __init__(self) -> None:
        self._traces: list[Trace] = []

    def add(self, trace: Trace) -> None:
        self._traces.append(trace)

    @property
    def times(self) -> Floats:
        """Seconds from the start of the recording."""
        ticks = [t.time + np.arange(len(t.outputs)) / t.tick_hz for t in self._traces]
        return np.concatenate(ticks) - self._traces[0].time

    @property
    def speeds(self) -> Floats:
        return np.concatenate([np.full(len(t.outputs), t.speed) for t in self._traces])

    @property
    def motion(self) -> Floats:
        """At each of the plant file's probes, in SI, before noise, offset and runout."""
        return np.concatenate([trace.motion for trace in self._traces])

    @property
    def coil_codes(self) -> NDArray[np.int64]:
        """Each DAC channel's code from mid-scale, whether or not the amplifiers are enabled."""
        return self._outputs()[:, lockstep.COIL_CODES] - MID_CODE

    @property
    def enabled(self) -> NDArray[np.bool_]:
        """The amplifier-enable pin."""
        return self._outputs()[:, lockstep.OUTPUT_PINS] & lockstep.AMPLIFIER_ENABLE > 0

    @property
    def permitted(self) -> NDArray[np.bool_]:
        """The run-permit pin."""
        return self._outputs()[:, lockstep.OUTPUT_PINS] & lockstep.RUN_PERMIT > 0

    @property
    def off_since(self) -> float | None:
        """The time from which the coils stayed at zero and disabled. None if they are still on."""
        live = np.flatnonzero(self.enabled | self.coil_codes.any(axis=1))
        first_off = live[-1] + 1 if live.size else 0
        times = self.times
        return float(times[first_off]) if first_off < len(times) else None

    def _outputs(self) -> NDArray[np.int64]:
        return np.concatenate([trace.outputs for trace in self._traces]).astype(np.int64)
