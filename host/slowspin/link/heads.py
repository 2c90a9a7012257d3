"""The typed client of a board's balancing heads."""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from slowspin.core.errors import InputError, LinkError
from slowspin.heads.geometry import Positions
from slowspin.heads.paths import Leg
from slowspin.link.board import Board
from slowspin_protocol.values import (
    HEAD_AXES,
    MAX_HEAD_LEGS,
    TURN,
    Capability,
    HeadActivity,
    HeadOutcome,
)

_HOLD_INPUT = 16
_LONGEST_LEG_MS = 0xFFFF


@dataclass(frozen=True)
class HeadState:
    """Tuples follow the rig's heads, with a pair for the two axes where they differ.

    `slips` is how far the count had strayed when an axis was last homed.
    """

    activity: HeadActivity
    outcome: HeadOutcome
    positions: Positions
    known: tuple[tuple[bool, bool], ...]
    homed: tuple[bool, ...]
    slips: Positions
    is_held: bool
    holds: int
    balanced: bool
    alarm: bool


class HeadLink:
    """The heads of the rig that `board` is configured for. `state` is fresh while it streams.

    A move needs the board to be measuring and the host to keep reading, or it halts.
    """

    state: HeadState

    def __init__(self, board: Board) -> None:
        if Capability.HEADS not in board.info.capabilities:
            raise InputError(
                f"this {board.info.board} board cannot drive heads; use a pyboard, and bring its "
                "firmware up to date with `slowspin deploy`"
            )
        rig = board.rig
        self._board = board
        self._heads = heads = rig.heads
        self._tick = -1
        board.listeners["head_report"] = self._take
        self._command(
            "head_configure",
            steps=self._by_axis([(head.steps,) * 2 for head in heads]),
            rings=self._mask(i for i, head in enumerate(heads) if head.kind == "polar"),
            homes=self._by_axis([(head.home,) * 2 for head in heads]),
            max_rates=self._by_axis([(head.max_rate,) * 2 for head in heads]),
            home_shaft_step=min(round(rig.active.home_below / math.tau / rig.tick_hz * TURN), TURN),
        )

    def move(self, path: Sequence[Leg]) -> None:
        """Start along a path from the present positions. A leg that is too quick is slowed."""
        legs = []
        here = self._by_axis(self.state.positions)
        rates = self._by_axis([(head.max_rate,) * 2 for head in self._heads])
        for leg in path:
            there = self._by_axis(leg.positions)
            steps = [b - a for a, b in zip(here, there, strict=True)]
            needs = [-(-1000 * abs(n) // rate) for n, rate in zip(steps, rates, strict=True) if n]
            milliseconds = max(1, round(1000 * leg.seconds), *needs)
            pieces = math.ceil(milliseconds / (_LONGEST_LEG_MS - 1000))
            # Rounding may give one piece of a long leg a step more, and so a second more.
            each = milliseconds // pieces + 1000 * (pieces > 1)
            for piece in range(pieces):
                part = [n * (piece + 1) // pieces - n * piece // pieces for n in steps]
                legs.append(struct.pack("<4hH", *part, each))
            here = there
        if len(legs) > MAX_HEAD_LEGS:
            raise InputError("this move is too slow for the board; raise the heads' max_steps_s")
        self._command("head_move", start=self._by_axis(self.state.positions), legs=b"".join(legs))

    def home(self, heads: Iterable[int]) -> None:
        self._command("head_home", axes=self._mask(heads))

    def halt(self, *, forget: Iterable[int] = ()) -> None:
        """Stop any move. The heads in `forget` must be homed before they move again."""
        self._command("head_halt", forget=self._mask(forget))

    def signal(self, *, balanced: bool, alarm: bool, watched: bool = False) -> None:
        """With `watched`, the outputs fall to alarm if this host goes away."""
        self._command("head_signal", signals=balanced | alarm << 1, watched=int(watched))

    def _command(self, name: str, **fields: Any) -> None:
        reply, earlier = self._board.connection.request(name, **fields)
        self._board.connection.put_back(earlier)
        if reply.message.name == "head_state":
            self._tick = -1
            self._take(reply.fields)
            return
        self._board.status()
        self._board.raise_if_tripped()
        if reply.message.name != "refusal":
            raise LinkError(f"the board answered `{name}` with `{reply.message.name}`")
        raise HeadsRefused(reply.fields.reason.decode(errors="replace"))

    def _take(self, fields: Any) -> None:
        if self._tick >= 0 and not 0 < (fields.tick - self._tick) % TURN < TURN // 2:
            return
        self._tick = fields.tick
        firsts = [2 * head.channel for head in self._heads]
        self.state = HeadState(
            activity=HeadActivity(fields.activity),
            outcome=HeadOutcome(fields.outcome),
            positions=tuple((fields.positions[i], fields.positions[i + 1]) for i in firsts),
            known=tuple((bool(fields.known >> i & 1), bool(fields.known >> i & 2)) for i in firsts),
            homed=tuple(fields.homed >> i & 3 == 3 for i in firsts),
            slips=tuple((fields.slips[i], fields.slips[i + 1]) for i in firsts),
            is_held=bool(fields.inputs & _HOLD_INPUT),
            holds=fields.holds,
            balanced=bool(fields.signals & 1),
            alarm=bool(fields.signals & 2),
        )

    def _by_axis(self, pairs: Sequence[Sequence[int]]) -> list[int]:
        axes = [0] * HEAD_AXES
        for head, pair in zip(self._heads, pairs, strict=True):
            axes[2 * head.channel : 2 * head.channel + 2] = pair
        return axes

    def _mask(self, heads: Iterable[int]) -> int:
        return sum(3 << 2 * self._heads[index].channel for index in heads)


class HeadsRefused(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"the board will not move the heads: {reason}")
        self.is_hold = "hold input" in reason
