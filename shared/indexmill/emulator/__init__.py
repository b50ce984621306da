"""Rehearsals of production on this machine: an embedded AWS, and the replay and demo that run on it."""
