"""Deformation analysis: which points have moved between two epochs, and how far.

In reading order:

- ``epoch``: what is needed of one epoch, whether it is a network or a list of coordinates.
- ``control``: whether the epochs are compared with their control held, or as free networks.
- ``frames`` and ``alignment``: the later epoch in the frame and the datum of the first.
- ``variance`` and ``differences``: the differences of the coordinates, and their covariance.
- ``congruence``: the test of a set of points, and the displacements that go with it.
- ``search`` and ``enumeration``: the largest sets that pass. ``rivals`` has the other readings, and
  ``stability`` decides.
- ``pairing``: these steps in order. ``outcome`` holds what they give, ``findings`` words it, and
  ``series`` gathers it for all epochs.
"""
