"""Plant files, block tables and plan files, in and out. It imports only `instances` and `toolkit`."""
