"""One module per command.

Each has `command`, the function; `PANEL`, its help section; and `EXAMPLE`, which ends its help.
The first line of the function's docstring is its line in `relopt --help`: 62 characters at most.
"""
