"""Tables of named columns, and the layouts, curves and winds that they hold."""
