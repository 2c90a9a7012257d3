"""Keep a running rotor balanced, with balancing heads or with the coils."""

from slowspin.heads.progress import Progress
from slowspin.procedures.active.result import start_from_result
from slowspin.procedures.active.run import keep_balanced, place_heads

__all__ = ["Progress", "keep_balanced", "place_heads", "start_from_result"]
