"""Balance a rotor below its first critical speed, on its drawing fitted to its own response."""

import numpy as np

from slowspin.balancing.mounting import trial_weight
from slowspin.core.errors import InputError, naming
from slowspin.core.result import Result
from slowspin.link.scaling import motor_fields
from slowspin.procedures.slow_speed.fitted.at_rest import drawn_model, fit_rotor
from slowspin.procedures.slow_speed.fitted.outcome import fitted_result
from slowspin.procedures.slow_speed.fitted.readings import TRIAL, Readings
from slowspin.procedures.slow_speed.fitted.run_up import Climb, climb, forget_unfinished, has_ended
from slowspin.procedures.slow_speed.fitted.speeds import SlowSpeeds, slow_speeds, working_speed
from slowspin.procedures.steps.decisions import ends_early
from slowspin.procedures.steps.session import Session
from slowspin.rotor.fitted.drawing import wanted_criticals
from slowspin.rotor.fitted.model import FittedRotor, RotorModel

# A trial mass moves the probes as far as the unbalance does, or else by this much.
_LEAST_TRIAL_MOTION = 5e-6


def balance_fitted(session: Session, *, trims: int = 1, run_up: bool = False) -> Result:
    model = drawn_model(session)
    _check(model, run_up)
    fit = fit_rotor(session, model)
    with naming(session.rig.source):
        criticals = wanted_criticals(model, fit.rotor.point)
        speeds = session.step("speeds", SlowSpeeds, lambda: slow_speeds(fit.rotor, criticals))
    readings = Readings(session, fit.rotor, criticals, speeds)
    readings.read_as_found()
    if model.rig.keyphasor.mark_angle is None:
        _find_mark(readings)
    last = _trim_and_prove(readings, trims, run_up)
    session.stop_rotor()
    return fitted_result(readings, fit, last)


def _trim_and_prove(readings: Readings, trims: int, run_up: bool) -> Climb | None:
    """Returns the last run-up, if there was one."""
    session, last = readings.session, None
    for name in (f"trim-{number}" for number in range(1, trims + 1)):
        # A job that was proved and then given more trims goes on from all that it has read.
        if has_ended(session, _proof_name(readings)):
            last = _prove(readings)
        # A run-up reads what slow speeds cannot, so a trim that has one to make is never needless.
        is_needless = readings.is_settled and not (run_up and (last is None or last.refusal))
        is_needless &= not session.has(f"{name}/weights")
        if ends_early(session, f"{name}/not-needed", is_needless):
            continue
        _try_weights(readings, name)
        if run_up and not readings.check.has_failed:
            last = climb(readings, name, to_top=False)
        if readings.check.has_failed or (last and last.is_cut_short):
            return last
    return _prove(readings) if run_up and not (last and last.is_proof) else last


def _proof_name(readings: Readings) -> str:
    """Numbered by the passes before it, so that one that was cut off can give way to a trim."""
    earlier = sum(name.startswith("proof") for name in readings.passes)
    return f"proof{f'-{earlier + 1}' if earlier else ''}/{len(readings.passes)}"


def _prove(readings: Readings) -> Climb | None:
    name = _proof_name(readings)
    # After a trim little has been added, and one reading shows if that went wrong.
    _try_weights(readings, name, skip=len(readings.speeds.in_order) - 1 if readings.staying else 0)
    return None if readings.check.has_failed else climb(readings, name, to_top=True)


def _try_weights(readings: Readings, name: str, *, skip: int = 0) -> None:
    forget_unfinished(readings.session, name)
    weights = readings.staying if readings.is_settled else readings.conclusion().next_weights
    readings.session.mount(f"{name}/weights", weights)
    readings.read_slow_speeds(name, skip=skip)
    readings.test_weights()


def _check(model: RotorModel, run_up: bool) -> None:
    """Refuse files that cannot work, before anything is measured."""
    rig, drawn = model.rig, FittedRotor.as_drawn(model)
    with naming(rig.source):
        if run_up and not rig.top_speed:
            raise InputError("top_speed_hz: a run-up needs the speed to go to; add it")
        slow = slow_speeds(drawn, wanted_criticals(model, drawn.point))
    if rig.motor:
        motor_fields(rig, working_speed(rig) if run_up else slow.top, None)


def _find_mark(readings: Readings) -> None:
    """One trial mass, in the plane where a gram shows most."""
    planes, top = readings.rig.planes, readings.speeds.top
    effects = readings.effects()
    index = int(np.linalg.norm(effects, axis=0).argmax())
    plane, as_found = planes[index], readings.forecast.readings((), np.array([top]))
    wanted = max(np.abs(as_found).max(), _LEAST_TRIAL_MOTION) / np.abs(effects[:, index]).max()
    readings.session.mount(f"{TRIAL}/weights", [trial_weight(plane, float(f"{wanted:.2g}"))])
    readings.read(f"{TRIAL}/speed-1", top)
    readings.learn_mark()
