"""The commands gama3, gama3-g3 and gama3-local: their arguments, messages and exit status.

A command imports its work only when it runs, so that ``--help`` and ``convert`` start fast.
"""
