"""Approximate coordinates from angles, distances and levelling, by the classical constructions.

``survey`` leads. ``reduction`` takes the observations to the plane of a conformal ``projection``,
and ``lines`` gets heights and horizontal distances from them. In the ``plane_network`` that
results, ``extension`` adds one point after another to a coordinate ``system``: as a polar point, or
by ``intersection`` of its ``loci``, which covers resection too. A ``rough_adjustment`` keeps errors
from piling up. A part that is ``detached`` from the known points is computed in a system of its
own, and fitted by a ``similarity`` transformation. ``spheres`` serves slope distances alone.

The outline is that of gama-local (GNU Gama manual, 3.1). A position in the plane is a complex
number ``z``, north plus i times east, and a bearing or an angle is such a number of length 1.
"""
