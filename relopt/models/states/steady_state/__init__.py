"""The steady state of an irreducible Markov chain: its balance equations, solved in relative terms.

- `solver`: `Balance`, which picks the method.
- `elimination`: GTH elimination of a small graph, for a whole batch at once.
- `iteration`: Gauss-Seidel and GMRES on a large graph, where an error bound can be proved.
- `sparse`: GTH elimination of any other large graph, in matrix operations.
"""
