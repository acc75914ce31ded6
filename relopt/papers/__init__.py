"""The source papers' printed figures beside recomputed ones.

Each paper has a module whose `reproduce()` gives a `reproduction.Reproduction`.
`reproduce.reproduce` gathers them into one result.
"""
