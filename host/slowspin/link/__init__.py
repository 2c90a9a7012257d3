"""The serial client of the board."""

from slowspin.link.board import Board
from slowspin.link.telemetry import BoardInfo, EnvelopeBlock, RevolutionBlock, Samples, Status
from slowspin_protocol.values import Capability, Fault, State

__all__ = [
    "Board",
    "BoardInfo",
    "Capability",
    "EnvelopeBlock",
    "Fault",
    "RevolutionBlock",
    "Samples",
    "State",
    "Status",
]
