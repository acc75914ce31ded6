"""Wear as a gamma process: its fit in `gamma_process`, and one `cycle` under inspection."""
