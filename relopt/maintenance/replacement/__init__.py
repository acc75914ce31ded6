"""`relopt.interval`: from failure records or a given life to the best replacement interval."""
