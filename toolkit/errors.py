"""The errors that millfeed raises on purpose, and the log that carries its notes and progress."""

import logging

log = logging.getLogger("millfeed")


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class MethodUnavailable(InputError):
    """The method cannot run here: its package is absent, or it or its licence does not cover the instance."""


class SolverError(RuntimeError):
    """A method gave no plan, or one that failed the check."""
