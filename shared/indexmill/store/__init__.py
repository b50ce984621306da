"""Reads and writes a stack's bucket, table and queues. Start reading at `stack`."""
