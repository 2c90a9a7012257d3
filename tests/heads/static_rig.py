"""The example rotor's steady response in closed form, for trying the controller quickly."""

import math

import numpy as np

from slowspin.heads import ActiveSettings, CartesianHead, Controller, Observation, PolarHead

CAPACITY = 600e-6
SHAPES = np.array([[0.6411, 0.6231], [0.6312, -0.6614]])
MODES = ((18.94, 0.0088), (29.01, 0.0051))


def example_heads(kind, count=2):
    make = {"polar": PolarHead, "cartesian": CartesianHead}[kind]
    return [make(name=name, capacity=CAPACITY, max_rate=400, steps=720) for name in "AB"[:count]]


def influence(hz, probes=SHAPES):
    """Metres for each kg m, probes by planes."""
    gains = [hz**2 / complex(f**2 - hz**2, 2 * damping * f * hz) for f, damping in MODES]
    return probes.T @ np.diag(gains) @ SHAPES


class StaticRig:
    """`share[head][axis]` is the chance that a step is really taken."""

    def __init__(self, kind="polar", hz=12, seed=0, *, count=2, probes=SHAPES, **options):
        self.random = np.random.default_rng(seed)
        self.heads = example_heads(kind, count)
        self.hz = hz
        self.matrix = influence(hz, probes)
        self.unbalance = CAPACITY / 2 * np.exp(1j * self.random.uniform(0, math.tau, 2))
        self.counted = tuple(head.position(0j, (0, 0)) for head in self.heads)
        self.true = np.array(self.counted, float)
        self.share = np.ones((count, 2))
        self.time = self.peak = 0.0
        self.actions = []
        weights = options.pop("weights", [1e6] * len(self.matrix))
        memory = options.pop("memory", None)
        self.controller = Controller(
            self.heads, weights, settings=ActiveSettings(**options), memory=memory
        )

    def corrections(self):
        return np.array([h.correction(at) for h, at in zip(self.heads, self.true, strict=True)])

    def one_x(self):
        return self.matrix @ self.unbalance + self.matrix[:, : len(self.heads)] @ self.corrections()

    def level(self):
        return np.abs(self.one_x()).max()

    def observe(self, **fields):
        self.time += 5
        one_x = self.one_x()
        sigmas = 0.02e-6 + 0.001 * np.abs(one_x)
        noise = self.random.normal(0, 0.5**0.5, (len(one_x), 2)) @ [1, 1j] * sigmas
        return Observation(
            time=self.time,
            speed=math.tau * self.hz,
            positions=self.counted,
            values=tuple(one_x + noise),
            sigmas=tuple(sigmas),
            **fields,
        )

    def follow(self, decision):
        self.actions.append(decision.action)
        for leg in decision.path:
            start, travel = np.array(self.counted), np.subtract(leg.positions, self.counted)
            for part in np.linspace(0, 1, 1 + math.ceil(leg.seconds / 0.1))[1:]:
                there = start + np.round(part * travel).astype(int)
                steps = there - self.counted
                self.true += np.sign(steps) * self.random.binomial(np.abs(steps), self.share)
                self.counted = tuple(map(tuple, there.tolist()))
                self.peak = max(self.peak, self.level())
                if self.level() * 1e6 > decision.guard:
                    return

    def balance(self):
        """Run until the controller rests. Returns the moves, and the end and peak as shares."""
        self.actions, self.peak = [], self.level()
        start = self.level()
        while (decision := self.controller.decide(self.observe())).action != "rest":
            self.follow(decision)
        return len(self.actions), self.level() / start, self.peak / start

    def standing(self):
        return self.controller.standing(self.observe())
