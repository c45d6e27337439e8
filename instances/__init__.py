"""The problems, their answers, their checkers, generators, and their files.

It imports only `toolkit`, and no solver: that is what makes a checker's word evidence.
"""
