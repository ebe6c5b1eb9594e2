"""The one exception for bad input, and the channel for notes to the user."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("bifurc")


class BifurcError(ValueError):
    """Input that bifurc cannot use. The message names the cause and the cure."""


def shorten(text: object, width: int = 60) -> str:
    """Quote a user's text for a message, without control characters or great length."""
    text = str(text)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def unknown(what: str, name: str, known: Iterable[str], hint: str = "") -> BifurcError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1, cutoff=0.5)
    suggestion = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    hint = hint or f"Choose from: {', '.join(known) or 'there are none'}."
    return BifurcError(f"Unknown {what} {shorten(name)}.{suggestion} {hint}")
