"""The mine schedule: the user's `Mine`, the solvers' `Problem`, the answer, and its checker and ledger.

unit  the blocks that are dug together; one block, or with pushbacks a strip
node  "this unit is dug by the end of this period", numbered period * units + unit
lag   an arc whose unit is dug in a later year than its head, as under a sinking rate

It imports only `instances` and `toolkit`.
"""
