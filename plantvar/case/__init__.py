"""The frozen, validated description of a study."""

from plantvar.case.case import Case

__all__ = ["Case"]
