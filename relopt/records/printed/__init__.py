"""Tables as papers print them, whose rows may run either way and whose digits matter.

`table` finds the header among the cells that `records.files` gives, after `pasted` has split text
that has only spaces. `spelling` reads a cell or a name, and `statistics` a table of runs' results.
`spans` gives the values behind printed digits, and `consistency` whether any sample fits a row.
"""
