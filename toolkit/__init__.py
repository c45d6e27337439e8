"""What knows nothing of mines: tables/, pages/, files in and out, compiling, threads, clusters and HiGHS.

It imports no other folder.
"""
