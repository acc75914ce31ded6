"""Numerical methods that know no model: quadrature, roots, minima, Newton and condensed sums."""
