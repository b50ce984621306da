"""Reads a stack's stored records back, to explain a level, audit a history or export it. Nothing here changes them."""
