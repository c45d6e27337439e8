"""The mine schedule: the problem, its slopes, its answer and the checker of that.

unit  the blocks that are dug together; usually one block
node  "this unit is dug by the end of this period", numbered period * units + unit
lag   an arc of the sinking rate: its unit is dug in a later period than its head

It imports only `instances` and `toolkit`.
"""
