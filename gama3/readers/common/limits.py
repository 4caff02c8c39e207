"""The limits on input. All lie well above real use; a file past one is refused at once."""

MOST_NESTING = 64
"""Levels of XML elements. The formats that gama3 reads use fewer than ten."""

MOST_MATRIX_ROWS = 20_000
"""Rows that a file may declare for one covariance matrix: 6,666 stations, or 3.2 GB."""

MOST_BYTES = 2 * 1024**3
"""The size of one file, once decompressed."""

MOST_COMPRESSION = 100
"""How many times a gzip or xlsx file may grow past ``ALWAYS_UNPACKED``. Real ones grow 3 to 20."""

ALWAYS_UNPACKED = 64 * 1024**2
"""The size to which a compressed file may grow, however small it is."""

MOST_COLUMNS = 1000
"""Columns of a table."""


def most_unpacked(packed: int) -> int:
    """The size in bytes to which a compressed file of that size may grow."""
    return min(MOST_BYTES, max(ALWAYS_UNPACKED, MOST_COMPRESSION * packed))
