"""Files: one module a format that users bring, and the results folder."""
