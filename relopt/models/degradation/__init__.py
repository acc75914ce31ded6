"""Degradation as a gamma process: its fit, and one cycle under periodic inspection."""
