"""Mistakes in the description of a dam, collected so that a user sees them all at once."""

import difflib
from collections.abc import Iterable

Place = tuple[str, ...]


class DescriptionError(ValueError):
    """One or more mistakes, each with the path of keys that leads to it."""

    def __init__(self, problems: Iterable[tuple[Place, str]]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{'.'.join(place)}: {cause}" for place, cause in self.problems)

    def under(self, *place: str) -> list[tuple[Place, str]]:
        """The problems, with their places seen from further out."""
        return [((*place, *inner), cause) for inner, cause in self.problems]


def mistake(key: str, cause: str) -> DescriptionError:
    """The error for one wrong key of a component."""
    return DescriptionError([((key,), cause)])


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt `word`: the nearest of `choices`, or else all of them."""
    known = {choice.casefold(): choice for choice in sorted(choices)}
    if nearest := difflib.get_close_matches(word.casefold(), known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known.values())}."
