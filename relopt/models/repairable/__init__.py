"""Repairable systems: their failure log, the power-law NHPP, and imperfect repair."""
