"""Degradation as a gamma process: its fit, random effects, and a cycle of periodic inspection."""
