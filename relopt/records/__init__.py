"""Users' files, read into text and arrays."""
