"""Find what is wrong with a job before a port is opened or a file written."""

import contextlib
from collections.abc import Callable

from slowspin.core.rig import Rig
from slowspin.files.journal import Header, Journal
from slowspin.procedures.session import Session, Unfinished


def rehearse(header: Header, procedure: Callable[..., object]) -> Rig:
    """Run a procedure with no board, up to its first measurement. Its own checks come before."""
    session = Session(Journal(header, None))
    with contextlib.suppress(Unfinished):
        procedure(session, **header.options)
    return session.rig
