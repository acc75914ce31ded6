"""Numerical methods that know no model, such as quadrature, roots, minima and Laplace inversion."""
