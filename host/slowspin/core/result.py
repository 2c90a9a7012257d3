"""The one Result that every method returns, and that tables, JSON and reports render."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from slowspin.core.phasor import Conventions
from slowspin.core.trace import Trace
from slowspin.core.units import GRAMS, MassUnit
from slowspin.core.vocabulary import Influence, JobRecord, Plane, Probe, Reading, Run, Weight

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Caution:
    """A warning that is shown beside the weights.

    Parameters
    ----------
    code
        A fixed name for scripts to match, such as "small-trial".
    message
        The warning, in sentences for people.
    """

    code: str
    message: str


_FAILED_CHECKS = ("probe-fault", "coil-fault", "bad-trim", "bad-trial-mass")


def failed_checks(warnings: Sequence[Caution]) -> tuple[Caution, ...]:
    """Those that would have stopped a live job."""
    return tuple(warning for warning in warnings if warning.code in _FAILED_CHECKS)


MARK_UNSTATED = Caution(
    "mark-angle-unstated",
    "mark_angle is not stated. These angles assume that the zero mark points along x at "
    "the pulse; if it does not, every weight is wrong by that angle.",
)


SIMULATED = "SIMULATED: this comes from a virtual rig, and says nothing about a real rotor."


@dataclass(frozen=True)
class Table:
    """Figures that are particular to one method, already in the units that its columns name.

    Parameters
    ----------
    key
        Its name in JSON, where it appears under `details[key]` as one object for each row.
    title
        Its heading for people.
    columns
        The columns' names, in snake_case.
    rows
        The cells, row by row.
    """

    key: str
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Correction:
    """The weight to add in one plane. Masses are complex, in kg at the plane's radius.

    Parameters
    ----------
    plane
        The plane's name.
    mass
        The total in kg for the as-found rotor, with every trial weight off.
    uncertainty
        The radius of its 95 % circle, in kg, or None if that is unknown.
    increment
        What to add instead if the last run's weights stay on, or None if that run had none.
    split
        The pieces of `mass`, as they are mounted.
    remove
        Whether the pieces are material to take away. They are then at their own angles.
    increment_split, increment_uncertainty
        The pieces of `increment`, and the radius of its 95 % circle.
    """

    plane: str
    mass: complex
    uncertainty: float | None = None
    increment: complex | None = None
    split: tuple[Weight, ...] = ()
    remove: bool = False
    increment_split: tuple[Weight, ...] = ()
    increment_uncertainty: float | None = None


@dataclass(frozen=True)
class ModalUnbalance:
    """One mode's unbalance: the sum of each unbalance times the mass-normalised shape there.

    Parameters
    ----------
    mode
        The mode's number, from 1.
    unbalance
        The complex value as found, in kg m.
    uncertainty
        The radius of its 95 % circle, in kg m.
    lockin
        The plain lock-in's estimate of the same value.
    remaining
        What the last trim run still measured, in kg m.
    pumped_amplitude
        The amplitude to which the mode was pumped, in m.
    measuring_s
        The time for which the coils were on for this mode, in s.
    """

    mode: int
    unbalance: complex
    uncertainty: float | None = None
    lockin: complex | None = None
    remaining: complex | None = None
    pumped_amplitude: float | None = None
    measuring_s: float | None = None


@dataclass(frozen=True)
class CriticalPeak:
    """The largest orbit along the shaft through one critical speed, less the slow roll.

    Parameters
    ----------
    speed
        The critical speed, in rad/s.
    as_found
        The peak of the rotor without weights, in m, as the model predicts it.
    expected
        The median peak once the result's advice has been followed, in m.
    bound
        What that peak stays below with 95 % certainty, in m.
    """

    speed: float
    as_found: float
    expected: float
    bound: float


@dataclass(frozen=True)
class Verdict:
    """Whether a stated tolerance is met.

    Parameters
    ----------
    passed
        True if it is.
    message
        The sentence that says so.
    is_open
        Whether it has not passed only because the measurements cannot show it either way.
    """

    passed: bool
    message: str
    is_open: bool = False


@dataclass(frozen=True)
class Result:
    """The weights that a method found, and what they rest on.

    Values are in SI. The result also holds the units and conventions in which to show them.

    Parameters
    ----------
    method
        The method's name.
    corrections
        The weight for each plane.
    title
        The job's or the rig's title.
    planes, probes
        The planes and probes that the other fields name.
    initial, residuals
        The readings as found, and with the weights on.
    residual_label
        How the residuals were obtained: "predicted", unless the method measures them.
    modes
        Each mode's unbalance, if the method finds it.
    runs, influence
        The runs and the influence coefficients, if the method has them.
    verdict
        Whether the tolerance is met, or None if none was stated.
    details, traces
        Tables and charts that are particular to the method.
    warnings
        What to read before mounting the weights.
    assumes
        Sentences on what the uncertainties take on trust.
    measuring_s
        The time for which the coils were on, in s.
    mass_unit, conventions
        The unit and the angle senses in which to show it.
    is_trim
        Whether the last run's weights are meant to stay on, so that the increments come first.
    is_done
        Whether every increment is smaller than its own uncertainty, and so not worth mounting.
    simulated
        Whether the rig was a simulated one. It is None for readings whose origin is not known.
    read_as, left_out
        How the job's file was read, and what in it was not used.
    record
        Who and what the job was for.
    length_unit
        The unit in which to show radii and other lengths.
    typed_runs, typed_probes
        The job's own, before slow roll, pairs or indexing were taken out.
    series
        A result for each rotor of a series, with the rotor's name as its title. The other fields
        are then the last rotor's.
    criticals
        The peak at each critical speed, from a method that predicts them.
    """

    method: str
    corrections: tuple[Correction, ...]
    title: str = ""
    planes: tuple[Plane, ...] = ()
    probes: tuple[Probe, ...] = ()
    initial: tuple[Reading, ...] = ()
    residuals: tuple[Reading, ...] = ()
    modes: tuple[ModalUnbalance, ...] = ()
    runs: tuple[Run, ...] = ()
    influence: tuple[Influence, ...] = ()
    verdict: Verdict | None = None
    details: tuple[Table, ...] = ()
    warnings: tuple[Caution, ...] = ()
    measuring_s: float | None = None
    mass_unit: MassUnit = GRAMS
    conventions: Conventions = field(default_factory=Conventions)
    traces: tuple[Trace, ...] = ()
    residual_label: str = "predicted"  # unless the method measures them
    assumes: tuple[str, ...] = ()
    is_trim: bool = False
    is_done: bool = False
    simulated: bool | None = None
    read_as: str = ""
    left_out: tuple[str, ...] = ()
    record: JobRecord = field(default_factory=JobRecord)
    length_unit: str = "mm"
    typed_runs: tuple[Run, ...] = ()
    typed_probes: tuple[Probe, ...] = ()
    series: tuple["Result", ...] = ()
    criticals: tuple[CriticalPeak, ...] = ()

    @property
    def is_finished(self) -> bool:
        """Whether the last run's weights stay on, and nothing more is worth mounting."""
        if self.verdict is None or self.verdict.is_open:
            return self.is_done
        return (self.is_trim or self.is_done) and self.verdict.passed

    def probe(self, name: str) -> Probe:
        """The probe called `name`, or one in µm if the result does not list it."""
        return next((probe for probe in self.probes if probe.name == name), Probe(name))

    def plane(self, name: str) -> Plane:
        """The plane called `name`, or one with no radius if the result does not list it."""
        return next((plane for plane in self.planes if plane.name == name), Plane(name))
