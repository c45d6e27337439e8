"""From bytes to columns, and back: CSV and its kin, workbooks, Parquet and data frames.

A `Source` is one kind of file; a `Table` reads any of them by column name. It imports only `toolkit`.
"""
