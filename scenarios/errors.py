"""The error that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A user's file or option is wrong. The message names the place, the cause and the remedy."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt `word`: the nearest of `choices`, or else all of them."""
    known = {choice.casefold(): choice for choice in sorted(choices)}
    if nearest := difflib.get_close_matches(word.casefold(), known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known.values())}."
