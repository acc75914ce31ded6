"""The balance of one strongly connected graph, with nothing subtracted.

- `solver`: `Balance`, which picks the method.
- `elimination`: a small graph, for a whole batch at once.
- `iteration`: a large graph, where the result can be proved right. `krylov` has its GMRES.
- `sparse`: any other large graph, by elimination in matrix operations.
"""
