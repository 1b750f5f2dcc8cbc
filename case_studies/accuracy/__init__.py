"""The FDR and the power of every rule, on data with a known truth."""
