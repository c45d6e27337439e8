"""`init`: a first plant file for a block table. This is the only reader that guesses."""
