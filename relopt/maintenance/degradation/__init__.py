"""`relopt.wear`: from degradation readings to remaining lives, an interval and a threshold."""
