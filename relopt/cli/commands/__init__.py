"""One module per command. Each has `command`, the function, and `PANEL`, its help section."""
