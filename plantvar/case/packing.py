"""Long arrays in a case, as little-endian binary in base 64: quick to validate, store and hash."""

import base64

import numpy as np


def to_text(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def from_text(text: str, kind: str) -> np.ndarray:
    """Raises ValueError for damaged text."""
    return np.frombuffer(base64.b64decode(text), kind)
