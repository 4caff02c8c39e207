"""What several writers need: fast formatting of columns, templates, grids and safe files."""
