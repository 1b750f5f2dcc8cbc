"""What a fit found, as plain data, and the forms that it takes: summaries and files."""
