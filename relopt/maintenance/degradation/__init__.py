"""`relopt.wear`: from readings of wear to remaining lives, an interval and a threshold."""
