"""`relopt overhaul`: from a repair log or from parameters to the interval between overhauls."""
