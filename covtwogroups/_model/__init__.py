"""A formula and a table in, labelled results out."""
