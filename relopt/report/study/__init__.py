"""A study's tables, figures, exports and page."""
