"""The ways in which messages reach a vendor."""
