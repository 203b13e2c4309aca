"""Turns Python values into the program's command line."""

import os
from collections.abc import Iterable, Mapping

File = str | os.PathLike[str]
Files = File | Iterable[File]
Value = File | int | float
Setting = Value | Iterable[Value] | None

# These flags are repeated for each value. All others take a list as one value, with commas.
_REPEATED = {"fasta", "fixed_mod", "variable_mod"}


def paths(files: Files) -> list[str]:
    """One path or many, as a list."""
    return [os.fspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]


def flags(settings: Mapping[str, Setting]) -> list[str]:
    """`max_mods=3` becomes `--max-mods=3`. The `=` keeps a value such as `-1,0` from being read as a flag."""
    words = []
    for name, setting in settings.items():
        flag = "--" + name.replace("_", "-")
        if setting is True:
            words.append(flag)
        elif setting is not None and setting is not False:
            many = setting if isinstance(setting, Iterable) and not isinstance(setting, str) else [setting]
            values = [_text(value) for value in many]
            if name not in _REPEATED:
                values = [",".join(values)]
            elif not values and name != "fasta":
                # Leaving the flag out would bring back the default modifications.
                values = ["none"]
            words += [f"{flag}={value}" for value in values]
    return words


def _text(value: object) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
