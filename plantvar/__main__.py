"""`python -m plantvar` is the `plantvar` command."""

from plantvar.cli import main

if __name__ == "__main__":
    main()
