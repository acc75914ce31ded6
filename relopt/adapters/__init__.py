"""A Problem as pymoo, pyswarms and Optuna want it."""
