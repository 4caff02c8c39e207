"""Finds the mistakes that explain a misfit, and the points in which a mistake would not show.

A mistake is up to three further columns C of the design matrix. With M = P Qv P, its test is
g'(C'MC)⁻¹g for g = C'P v, as that of a single observation is (Baarda, 1968). Read in this order:

``setups``       which observations were made together
``candidates``   mistakes as columns; ``catalogue`` lists those that are tried
``misfit``       the linear model in which they are tested
``search``       the set of least ``costs`` among some hundred candidates, and its rivals
``passes``       searches through the ``regions`` of a network of any size
``exploration``  repeats that within an ``iteration``, since a gross mistake is far from linear
``signatures``   reversed vectors and wrong names; ``rereading`` tries other units and names
``diagnosis``    all of that in order, and the ``shifts`` of the points under each rival
``reliability``  the mistakes that no test would find
"""
