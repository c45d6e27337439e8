"""`certified`: the optimum of Eqs. 5-9, with its proof. sieve.py follows the four steps of docs/certified.md.

reach    how far the cut-offs may move before a block would change its choice
settled  a block that is further than the reach from every other choice; the others are near
lump     many blocks of one rock that go on as one
lane     one mode's place in a vector instruction

Of `matheuristic`, it imports general/, and simplex/, where choice and slot are defined.
"""
