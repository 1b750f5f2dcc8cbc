"""Members from astrometry: the columns, the model, the search and what they find."""
