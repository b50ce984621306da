"""Runs the deployed functions on this machine: an emulated AWS, and the replay and demo that use it."""
