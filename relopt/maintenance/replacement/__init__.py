"""From records or parameters to the best replacement interval."""
