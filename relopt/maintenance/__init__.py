"""From failure records, or given parameters, to a maintenance interval.

Five commands advise an interval: `replacement` (`relopt.interval`), `proof_test`, `inspection`,
`overhaul` and `degradation` (`relopt.wear`). Each has a `Planner`, and all go one way:

    keywords or a table -> cases -> planner.plan_each -> result

`limits` brings the plans of `replacement` within limits that their assets share.
`fit` fits distributions to records, for its own command and for those. `instant` and `priority`
stand alone. `distributions`, `wording`, `layout`, `page` and `figure` are what these share.
"""
