"""From a formula and a table to a design matrix. Formulaic parses; nothing is ever executed."""
