"""Loads pylsl, which the commands that use no stream do without."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from drivers.errors import InputError, MuapscopeError

SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
QUIET_SETTINGS = "[log]\nlevel = -3\n"  # liblsl's log would bury our own one-line messages


@cache
def load_pylsl() -> ModuleType:
    """Return pylsl, or raise `MuapscopeError` if liblsl is missing."""
    chosen = os.environ.get("LSLAPICFG")
    if chosen and not _is_file(chosen):
        # liblsl would fall back to broadcasting, which those settings may be there to prevent.
        raise InputError(f"LSLAPICFG names {chosen}, which is not a file. Mend it, or unset it.")
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise MuapscopeError(
            "The LSL library cannot be loaded. Run `pip install --force-reinstall pylsl`, "
            "or set PYLSL_LIB to the path of liblsl."
        ) from error
    if not chosen and not any(map(_is_file, SETTINGS_FILES)):
        with suppress(NotImplementedError):  # an older liblsl merely stays talkative
            pylsl.set_config_content(QUIET_SETTINGS)
    return pylsl


def _is_file(path: str) -> bool:
    try:
        return Path(path).expanduser().is_file()
    except (OSError, RuntimeError):  # an unreadable folder, or no home
        return False
