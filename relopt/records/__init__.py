"""Users' files, read into text and arrays.

Every table of records goes through `sheet.read_sheet`. `files` or `in_memory` gives its cells,
`cells` classifies them, `header` finds their names, and `numbers`, `dates` and `status` read them.

`readings.read_records` gives the `columns` their roles, after `layouts` has rewritten an unusual
table. `decisions` says whether it holds `lifetimes` or a `log`, and whether a log's work gives
repair histories (`events`) or the lives between `replacements`; `degradation` reads wear. Rows are
grouped by `systems`. `unread_columns` checks what is left, and `ambiguity_errors` asks the user
where a guess is unsafe.

`assets` and `components` read the tables that list parameters, and `results` a table of runs.
`printed` reads a paper's table, whose names may run either way, from the same cells.
"""
