"""windIO's plant files, read and written."""
