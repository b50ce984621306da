"""Calculates indicative levels every 15 seconds from streamed quotes, without changing any index's state."""
