"""What the operator does to a stack. None of it calculates: it puts files in the inbox, and wakes the functions."""
