"""Tuning an optimizer: a `search` of its settings, kept in a `history`, then a `check`."""
