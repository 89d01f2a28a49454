"""The case file, and other people's formats by family."""
