"""Tuning an optimizer's settings.

`tune` drives a `search`, whose trials are kept in a `history`. The `result` tests the best settings
against the defaults.
"""
