"""Numerical methods that know no model: quadrature, roots, minima, sums and Friedman's test."""
