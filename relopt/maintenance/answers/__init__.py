"""The form that advice on any interval takes: its words, curve, fleet table and page."""
