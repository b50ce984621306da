"""One module for each function's part of a live day. A handler passes its step to the worker.

A step is called when it is its function's turn. It commits its work and returns None, or returns what it waits for.
"""
