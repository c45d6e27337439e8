"""The bound. relaxation.py alternates master.py, a small LP over the parts of partition.py, with closure.py.

part  a set of nodes that the small LP gives one fraction
"""
