"""The operator's actions on a stack: launch, upload, decide, see its status and manage vendors.

Nothing here calculates a level. It stores definitions, puts files in the inbox and wakes the functions.
"""
