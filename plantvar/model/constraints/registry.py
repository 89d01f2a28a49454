"""The constraints that run scripts have registered."""

from collections.abc import Callable

from plantvar.compiled.arrays import Floats

#: (x, y) on the map -> the margins, and their Jacobians (margin, turbine) in x and in y.
ConstraintFunction = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]

REGISTERED: dict[str, ConstraintFunction] = {}


def register_constraint(name: str, function: ConstraintFunction) -> None:
    """Let cases name a constraint of your own, as `constraints: [name]`. The whole search then holds it.

    Args:
        name: Letters, digits and underscores. It names the component, and its output `NAME_margin`.
        function: `function(x, y)` gets every turbine's map coordinates in metres. It returns the margins,
            which hold where they are at least 0, and their Jacobians (margin, turbine) in `x` and in `y`.
            Margins may be in any unit.
    """
    if not isinstance(name, str) or not (name.isascii() and name.isidentifier()):
        raise ValueError(f"a constraint needs a name of letters, digits and underscores, not {name!r}")
    if not callable(function):
        raise TypeError(f"a constraint is a function of (x, y), not a {type(function).__name__}")
    REGISTERED[name] = function
