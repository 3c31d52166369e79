"""The check that a command's output files replace neither its input nor each other."""

from pathlib import Path

from scenarios.errors import InputError


def check_distinct(source: Path | None, **outputs: Path | None) -> None:
    """Refuse any of `outputs`, named by option, that is `source` or an earlier one of them."""
    taken = {} if source is None else {"FILE": source}
    for option, path in outputs.items():
        if path is None:
            continue
        for name, other in taken.items():
            both_exist = path.exists() and other.exists()
            if path.samefile(other) if both_exist else path.resolve() == other.resolve():
                raise InputError(
                    f"--{option} {path} is the same file as {name}, which would be overwritten. "
                    "Choose another name."
                )
        taken[f"--{option}"] = path
