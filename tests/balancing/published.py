"""Published balancing data. Phases and weight angles count in the same sense."""

import cmath
import math

import numpy as np


def vector(text):
    pairs = (item.split("@") for item in text.split())
    return np.array([cmath.rect(float(size), -math.radians(float(lag))) for size, lag in pairs])


def matrix(*rows):
    return np.array([vector(row) for row in rows])


def assert_near(found, text, percent, degrees):
    ratio = np.asarray(found) / vector(text)
    assert 100 * np.abs(np.abs(ratio) - 1).max() <= percent
    assert np.abs(np.angle(ratio, deg=True)).max() <= degrees


# Darlow, Balancing of High-Speed Machinery (1989), tables 6.1 and 6.2.
DARLOW_BASELINE = vector("3.16@72 3.16@18 4.12@14 5.39@68")
DARLOW_INDEPENDENT = matrix(
    "1.41@45 2.24@27 3.61@34",
    "3.16@72 4.47@27 2.24@27",
    "2.83@45 2.24@27 5@37",
    "3.16@18 3.61@34 4.47@27",
)
DARLOW_DEPENDENT = matrix(
    "1.41@45 3.61@34 3.61@34",
    "3.16@72 2.24@27 2.24@27",
    "2.83@45 5@37 5@37",
    "3.16@18 3.61@34 4.47@27",
)

# Foiles, Allaire and Gunter (2000): an 1150 MW turbine in µm and kg, as transcribed in hsbalance.
FOILES_BASELINE = vector(
    "55@259 45@118 124@21 138@349 107@349 90@280 58@354 108@201 88@190 56@48 73@158"
)
FOILES = matrix(
    "9.8@117 17@124 7.2@114 38.5@77",
    "2.7@43 14.3@317 4.5@213 14.3@270",
    "12.5@323 25@261 15.2@158 30@238",
    "22.4@92 32.6@45 23.3@315 27.8@210",
    "26@94 40.3@9 25@330 34@213",
    "40.3@355 43@144 29.6@61 65.4@322",
    "20.6@339 32.3@152 36.7@41 61.8@322",
    "12.6@226 37.6@52 18.8@153 26@176",
    "13.4@209 26.9@76 47.5@98 71.7@312",
    "13.4@154 22.4@307 52@299 102@165",
    "5.4@24 7.2@199 22.4@2 27.8@99",
)
