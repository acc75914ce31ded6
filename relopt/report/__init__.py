"""The kit that results are built from. It knows no feature.

A feature subclasses `result.Result` and describes itself in `blocks` and `table.Table`. From
those, `text` makes what a command prints and `page` makes HTML. `figure` has the plots' style,
`escape` keeps users' text as text, and `files` writes without destroying anything.

`rounding` writes numbers for sentences, and `mathematics` holds formulas. `latex_table` and
`latex_cells` fit a table to a printed page. `time_series` is the result for measures over time,
which two features give.
"""
