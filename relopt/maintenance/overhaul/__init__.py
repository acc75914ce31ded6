"""`relopt.overhaul`: from a repair log or a given life to the best interval between overhauls."""
