"""The rules that a layout must keep, each written once."""
