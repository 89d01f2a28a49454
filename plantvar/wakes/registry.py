"""The pairwise wake models that a case can name."""

from plantvar.wakes.floris import FLORIS
from plantvar.wakes.gaussian import GAUSSIAN, IEA37_GAUSSIAN
from plantvar.wakes.jensen import JENSEN
from plantvar.wakes.pairwise import PairWake

MODELS = {"floris": FLORIS, "gaussian": GAUSSIAN, "iea37-gaussian": IEA37_GAUSSIAN, "jensen": JENSEN}
#: The built-in models that are not pairwise.
OTHERS = ("niayifar", "turbopark", "park")
BUILT_IN = (*MODELS, *OTHERS)


def register_wake(name: str, model: PairWake) -> None:
    """Let cases name a wake model of your own, as `wake: NAME`. Call it before `load_case`.

    Args:
        name: Any but that of a built-in model. A second call with one name replaces the first.
        model: The model.

    Raises:
        ValueError: If the name is that of a built-in model.
        TypeError: If the model is no `PairWake`.
    """
    if name in BUILT_IN:
        raise ValueError(f"{name!r} is a built-in wake model; choose another name")
    if not isinstance(model, PairWake):
        raise TypeError(f"a wake model is a plantvar.PairWake, not a {type(model).__name__}")
    MODELS[name] = model
