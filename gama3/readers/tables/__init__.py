"""Users' own tables of points, vectors and terrestrial observations, in CSV or a workbook."""
