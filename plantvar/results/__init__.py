"""What a study found: a layout's figures, the results folder, its tables and its summary."""
