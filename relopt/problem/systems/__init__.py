"""What `kind = "system"` needs of expressions.

- `tables`: the file's units and crews.
- `formula`: conditions and averages in their names. `layers` makes a decision diagram of one.
- `batches`: points solved together where they share a plant.
- `diagram_table`: the generated diagram as a `states` table, with its rates as formulas.
"""
