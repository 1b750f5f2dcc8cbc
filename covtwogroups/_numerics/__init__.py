"""Arrays in, arrays out: no pandas, no printing."""
