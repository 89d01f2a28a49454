"""The words by which a file says that a place is no parcel, or no turbine."""

import re
from typing import Literal

#: `other` is a mast, a lidar or a neighbour's turbine.
Mark = Literal["exclusion", "substation", "other"]

_WORDS: dict[Mark, str] = {
    "exclusion": r"(exclusions?|excluded?|no[ _-]?go|keep[ _-]?out)([ _-]?(zone|area)s?)?",
    "substation": r"((on|off)shore[ _-]?)?sub[ _-]?stations?|os[sp]",
    "other": r"(met[ _-]?)?masts?|lidars?|neighbou?rs?",
}
_NUMBER = r"([ _-]?\d+|[ _-][a-z])?"
_WHOLE = {mark: re.compile(f"({words}){_NUMBER}", re.IGNORECASE) for mark, words in _WORDS.items()}
_AT_AN_END = {
    mark: re.compile(rf"^({words})(?![^\W\d_])|(?<![^\W_])({words}){_NUMBER}\W*$", re.IGNORECASE)
    for mark, words in _WORDS.items()
}
#: A longer text is a remark, and not a name.
_LONGEST = 80

EXCLUSION = _WHOLE["exclusion"]


def mark_of(text: str, *, whole: bool = False) -> Mark | None:
    """What a label marks by its first or last words, as `OSS East` and `Wetland (no-go)` do; else None.

    With `whole`, the label must be nothing but those words and a number, as `Met mast 2` is.
    """
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    if whole:
        return next((mark for mark, words in _WHOLE.items() if words.fullmatch(text)), None)
    return next((mark for mark, words in _AT_AN_END.items() if words.search(text)), None)
