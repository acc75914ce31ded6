"""The regenerative point graphical technique, with its working shown."""
