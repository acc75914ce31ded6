"""The source papers' printed figures beside recomputed ones.

Each paper has a module whose `reproduce()` gives a `reproduction.Reproduction` made of `findings`.
`reproduce.reproduce` gathers them into one `result`.
"""
