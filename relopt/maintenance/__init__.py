"""From failure records to a lifetime and a maintenance interval."""
