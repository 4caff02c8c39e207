"""Fits a similarity transformation to the points that two sets have in common.

In reading order:

- ``charts`` brings each set into Cartesian axes: in space, or on a plane with heights.
- ``mappings`` has what can be fitted there: a similarity, and a shift or a plane of heights.
- ``pairs`` lines up the common points, with their covariances.
- ``estimation`` is the least-squares fit of one mapping, and the test of each point.
- ``consensus`` asks what most points agree on, and whether one set is a mirror image.
- ``geometry`` refuses points that are too few, on a line, or mirrored.
- ``screening`` names the points that do not fit.
- ``fitting`` runs these in order, and gives a ``Fitted``, of ``outcome``.
- ``parameters``, ``findings`` and ``pipeline`` put that into figures, words and PROJ's terms.

A fit in space has one ``Part``. One in the plane has a second for the heights, with its own
variance factor and tests, since heights have errors of other sizes and causes than positions.
"""
