"""The source papers' printed figures beside recomputed ones."""
