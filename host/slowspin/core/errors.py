"""The errors that a user can meet, each with its exit code."""


class SlowspinError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_code = 2


class InputError(SlowspinError, ValueError):
    """Bad input, or a request that cannot be met. The message names the place and the cure."""


class RigTripped(SlowspinError):
    """The board latched a fault and switched the coils off."""

    exit_code = 3

    def __init__(self, message: str, fault: str = "") -> None:
        super().__init__(message)
        self.fault = fault


class LinkError(SlowspinError):
    """The board cannot be reached, or stopped answering."""

    exit_code = 4
