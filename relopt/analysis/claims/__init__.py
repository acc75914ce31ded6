"""A table of points and claimed values: `check` judges each row, and `result` shows it."""
