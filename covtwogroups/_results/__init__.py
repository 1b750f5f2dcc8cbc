"""A fit, and the forms that it takes: tables, summaries and files."""
