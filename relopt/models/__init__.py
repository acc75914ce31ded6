"""The mathematics: arrays in, arrays out. Nothing here reads a file or words a report.

- One unit: `lifetimes` has the distributions, and `renewal` what follows when it is renewed.
- Records: `likelihood`, `fitting`, `failure_modes`, `repairable`, `wear` and `priority`.
- Maintenance: `policies`, with `replacement` for their best intervals; `grouping`; `predictive`.
- Whole systems: `structure` (block diagrams), `states` (state diagrams), `systems` (units and
  repair crews) and `utility` (output that fades with age).
- `simulation` checks them by random runs. `domain` and `numerics` serve them all.
"""
