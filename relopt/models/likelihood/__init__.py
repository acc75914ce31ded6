"""The likelihood of failure records, which a distribution supplies and a fit maximizes.

- `sample`: the records as arrays.
- `base`: what a fit asks of a distribution. `numerical` supplies it for any distribution.
- `profile`: likelihood-ratio bounds.
"""
