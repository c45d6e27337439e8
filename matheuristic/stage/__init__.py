"""The engine of `SecondStage`: a simplex cell for each period and scenario, kept warm from move to move.

Of `matheuristic`, it imports certified/ and simplex/.
"""
