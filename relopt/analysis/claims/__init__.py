"""Check the claims in a table, as a paper prints it.

`table` decides whether it holds designs or statistics.
`layouts` turns a table of designs into points, with `names` saying what each name means. `check`
judges each point within its `rounding` box and against the `optimum`, and `result` shows that.
`statistics` does all this for a table of runs' statistics. `verdicts` is what both kinds share.
"""
