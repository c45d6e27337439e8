"""A compiled dual simplex method for Eqs. 5-9: the engine of certified/ and stage/.

choice  where a block can go: one of the modes, or waste
slot    a rock and a choice; every block sits in one
cell    one linear program: its blocks by slot, and a basis
anchor  a basic column with no block, which holds a price where it was
lift    the tiny amount by which values are raised, to break ties

It imports no other folder of `matheuristic`.
"""
