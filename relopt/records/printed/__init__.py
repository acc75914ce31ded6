"""Tables as papers print them, whose rows may run either way and whose digits matter.

`table` finds the header among the cells that `records.files` gives. Where text has only spaces,
`lines` first mends what a copy from a PDF broke, and `pasted` splits it into cells. `spelling`
reads a cell or a name, and `statistics` a table of runs' results. `spans` gives the values behind
printed digits, and `consistency` whether any sample fits a row.
"""
