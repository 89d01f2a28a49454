"""What plantvar raises and warns of when the fault lies in its input."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause; commands exit with status 2."""


class InputWarning(UserWarning):
    """Input that was usable, but not as it stood: rescaled frequencies, dropped records, ignored data."""
