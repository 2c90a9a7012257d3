"""A job that gives every section of the report something to show."""

import json

import numpy as np

from slowspin.core import to_lag

_HEAD = """
title = {title}
vibration_unit = "µm pk-pk"
[tolerance]
grade = 2.5
rotor_mass_kg = 40
service_rpm = 3600
[[planes]]
name = {plane}
radius_mm = 120
holes = 16
blocked = [3]
[[planes]]
name = "free end"
radius_mm = 90
remove = true
[[probes]]
name = {probe}
at_mm = 0
[[probes]]
name = "drive Y"
at_mm = 0
angle = 90
[[probes]]
name = "free X"
"""


def full_job(
    title="Feed pump 2", plane="drive end", probe="drive X", speeds=(1200, 2000, 2800, 3600)
):
    text = _HEAD.format(title=json.dumps(title), plane=json.dumps(plane), probe=json.dumps(probe))
    random = np.random.default_rng(0)
    for name, trial in (("as found", (0, 0)), ("trial 1", (8, 0)), (f"{title} trial", (0, 8))):
        for rpm in speeds:
            first, second = (rpm**2 / (c**2 - rpm**2 + 0.2j * c * rpm) for c in (2200, 4100))
            a, b = np.array([6 + 7j, -5 + 3j]) + trial
            near, far = first * (a + b) + second * (a - b), first * (a + b) - second * (a - b)
            values = np.array([near, -0.6j * near, far]) + 0.2 * random.normal(size=3)
            readings = ", ".join(
                f'{json.dumps(key)} = "{to_lag(value)}"'
                for key, value in zip((probe, "drive Y", "free X"), values, strict=True)
            )
            weights = ", ".join(
                f'{json.dumps(key)} = "{mass}@0"'
                for key, mass in zip((plane, "free end"), trial, strict=True)
                if mass
            )
            text += f"[[runs]]\nname = {json.dumps(name)}\nrpm = {rpm}\n"
            text += f"weights = {{ {weights} }}\nreadings = {{ {readings} }}\n"
    return text
