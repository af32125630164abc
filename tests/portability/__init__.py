"""`make portability`: the same bytes from other Pythons, library versions and CPUs.

`cases.py` says what is coded, `legs.py` where, and `environments.py` fetches those places. `probe.py` runs in each,
and `workflow.py` in those that also train and compare.
"""
