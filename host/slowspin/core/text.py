"""Wording that messages share, and users' text made safe to print."""

import difflib
import re
from collections.abc import Iterable

# Control characters, and the bidirectional overrides that reorder a terminal's line.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey instead of showing."""
    return _UNPRINTABLE.sub(lambda found: ascii(found.group())[1:-1], text)


def suggest(given: str, known: Iterable[str]) -> str:
    """Say what to write instead of an unknown word: its nearest match, or all choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(given.casefold(), folded, n=1, cutoff=0.7)
    if nearest:
        return f"did you mean '{folded[nearest[0]]}'?"
    return "use one of: " + ", ".join(choices) if choices else "none is defined"
