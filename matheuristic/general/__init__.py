"""The general path of `certified`: aggregate and refine, for any plant whose rules are rows.

It takes the plants that the sieve cannot (ranges, a rate by block, limits), and any that the sieve fails to prove.

group   blocks of one rock that the small LP treats as one
margin  how much more a tonne a block earns in its best choice than in its next best

It imports no other folder of `matheuristic`.
"""
