"""The `rescore` key: other wake models, under which every design is scored too."""

from collections import Counter
from typing import Annotated

from pydantic import BeforeValidator, Field

from plantvar.case.wake import Wake

Rescore = Annotated[
    tuple[Wake, ...],
    Field(max_length=20),
    BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value),
]


def labelled(wakes: tuple[Wake, ...]) -> dict[str, Wake]:
    """By the name that begins their columns: the model's, with a number from its second use on."""
    seen: Counter[str] = Counter()
    labels = {}
    for wake in wakes:
        seen[wake.model] += 1
        labels[wake.model + (f"_{seen[wake.model]}" if seen[wake.model] > 1 else "")] = wake
    return labels
