"""The least-squares solution: its datum, the iteration, its precision and its tests.

``lay_out`` gives a ``Factored``, ``converge`` a ``Fit``, and ``analyse`` an ``Outcome``. Each holds
the factor of the normal equations, which is most of the memory. To adjust again, keep only the
light ``LinearProblem`` and ``del`` the rest. Hand a factor on without keeping a name for it, as in
``converge(refactorize(problem))`` or ``converge(held.pop())``, so that it can be freed in there.
"""
