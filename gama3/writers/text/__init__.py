"""The report as plain text, and the verdict that all reports open with."""
