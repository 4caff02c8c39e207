"""Linear least squares, with any rank defect. Nothing here knows of geodesy.

``registry`` takes a design matrix and its ``structure`` to a ``Solver`` (in ``base``): ``scaling``
equilibrates it, a ``dense`` or the ``sparse`` algorithm makes a ``factor``, and ``rank`` decides
which unknowns are dependent. ``solution`` offers all this to users as ``gama3.solve``.
"""
