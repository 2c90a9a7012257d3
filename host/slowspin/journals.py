"""Recompute a finished job from its journal."""

from pathlib import Path

from slowspin.core.result import Result
from slowspin.files.journal import Journal
from slowspin.files.toml_file import naming
from slowspin.methods import find_method
from slowspin.procedures.rehearsal import replay
from slowspin.procedures.run_ups import with_run_ups

__all__ = ["replay_journal"]


def replay_journal(journal: Journal | str | Path) -> Result:
    """Run the journal's method again on its stored measurements. No board is needed."""
    loaded = journal if isinstance(journal, Journal) else Journal.load(journal)
    with naming(loaded.path or "journal"):
        procedure = find_method("balance", loaded.header.method).load()
        return with_run_ups(replay(loaded, procedure), loaded)
