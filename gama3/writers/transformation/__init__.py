"""A fitted transformation as a text report, as JSON, and as a table of the transformed points."""
