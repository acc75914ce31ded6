"""Questions put to one problem."""
