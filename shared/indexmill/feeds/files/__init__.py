"""Turns a file's bytes into sheets of cells, whatever its format."""
