"""The kit that results are built from. It knows no feature.

A feature subclasses `result.Result` and describes itself in `blocks` and `table.Table`. From
those, `text` makes what a command prints and `page` makes HTML. `figure` has the plots' style,
`escape` keeps users' text as text, and `files` writes without destroying anything.
"""
