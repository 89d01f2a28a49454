"""Which optimiser a case gets, and whether it can."""

from plantvar.case.faults import suggest
from plantvar.case.optimizer import Optimizer
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.optimizers import direct


def name_of(optimizer: Optimizer, farm: Farm) -> str:
    """The case's own choice, or else the default for its wake."""
    return optimizer.name or ("slsqp" if farm.wake.smooth else "pattern-search")


def check(optimizer: Optimizer, farm: Farm, grid: bool = False) -> None:
    """Refuse an optimiser that cannot run this farm."""
    name, options = name_of(optimizer, farm), optimizer.options
    if grid and optimizer != Optimizer():
        raise InputError(
            "optimizer: a grid has a search of its own, which moves all turbines at once; leave this key out"
        )
    if name in direct.METHODS:
        direct.check(name, options)
    elif not farm.wake.smooth:
        raise InputError(
            f"optimizer: {name} follows gradients, which this wake does not have; "
            f"choose {', '.join(direct.METHODS)}"
        )
    elif name.startswith("pyoptsparse"):
        from plantvar.optimizers import pyoptsparse

        pyoptsparse.check(name, options)
    else:
        from plantvar.optimizers import slsqp

        known = slsqp.OPTIONS if name == "slsqp" else {}
        for key, value in options.items():
            if key not in known:
                hint = suggest(key, known) if known else ", nor any other"
                raise InputError(f"optimizer.options: {name} has no option {key!r}{hint}")
            if isinstance(value, bool) or not isinstance(value, int | type(known[key])) or value <= 0:
                raise InputError(f"optimizer.options.{key}: expected a positive number such as {known[key]}")
