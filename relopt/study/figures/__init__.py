"""A study's figures: for a screen, and one to a file for a journal's column."""
