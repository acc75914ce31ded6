"""The mathematics: arrays in, arrays out. Nothing here reads a file or words a report.

- One unit: `lifetimes` has the distributions, and `renewal` the renewal equations.
- Records: `likelihood`; `fitting`, with competing risks; `repairable`, with the NHPP and imperfect
  repair; `degradation`; and `priority`.
- Maintenance: `policies`, with `replacement` for their best intervals and `shared_limits` for
  assets that share a budget; `grouping`; `predictive`.
- Figures that papers print: `dependability` and `improvement`.
- Whole systems: `structure` (reliability block diagrams), `states` (Markov chains and semi-Markov
  processes), `systems` (units and repair crews) and `utility` (output that fades with age).
- `simulation` checks them by Monte Carlo. `domain` and `numerics` serve them all, and `tracing`
  records and replays their arithmetic for single points.
"""
