"""Decides what each column of a sheet is, with a reason, and with the flags that overrule a doubtful decision.

`decide.py` has the order of the steps. Each other module looks for one kind of evidence.
"""
