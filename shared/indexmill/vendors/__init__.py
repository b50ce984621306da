"""Vendors, the messages that they receive, and the transports that deliver them."""
