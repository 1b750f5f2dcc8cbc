// The entry point of a report.
