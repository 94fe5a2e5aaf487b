"""Failures that a user can mend. Each message is one line: the cause, then the fix."""


class MuapscopeError(Exception):
    """The work failed for a reason outside the program. Commands exit with 1."""


class InputError(MuapscopeError):
    """A file, option, setting or named device cannot be used as given. Commands exit with 2."""


class SourceLostError(MuapscopeError):
    """An open source stopped delivering. Closing and opening it again may bring it back."""
