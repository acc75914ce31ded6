"""`fit`: from records to fitted lives, and how they are shown."""
