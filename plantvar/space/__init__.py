"""What a study may vary, and how to find layouts that keep its constraints."""

from plantvar.space.repair import random_layout, repair
from plantvar.space.space import Space

__all__ = ["Space", "random_layout", "repair"]
