"""The files of `plantvar init`: an invented onshore project, for a user to turn into their own."""

from importlib import resources
from pathlib import Path

from plantvar.errors import InputError

#: Each file as it is written. The script is kept as text, so that nothing imports it.
_FILES = (
    "case.yaml",
    "turbine.csv",
    "wind.csv",
    "boundary.csv",
    "road.csv",
    "homes.csv",
    "layout.csv",
    "run.py",
)


def write_starter(folder: Path) -> list[str]:
    """Write the project into `folder` and return its files' names. No file is ever replaced."""
    if taken := [name for name in _FILES if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(f"{folder} already has a {taken[0]}, so nothing was written. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made a folder: {error.strerror}.") from None
    for name in _FILES:
        source = resources.files(__package__).joinpath(name.replace(".py", ".txt"))
        (folder / name).write_bytes(source.read_bytes())
    return list(_FILES)
