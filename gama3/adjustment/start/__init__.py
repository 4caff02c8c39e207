"""Start values: approximate coordinates and orientations, derived from the observations.

``derive`` fills in the coordinates of a ``sketch``, by the simplest means first. ``direct`` takes
over observed coordinates and adds up vectors, by ``differences``. ``origins`` gives a free network
an arbitrary first point. ``terrestrial`` computes the rest from angles, distances and levelling,
and ``orientation`` then orients the sets of directions. ``approximation`` runs all this, again
where given coordinates prove wrong, and adds the ``azimuth_marks``. ``swaps`` checks the control.
"""
