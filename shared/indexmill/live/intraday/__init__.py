"""Indicative levels every 15 seconds, from streamed quotes. It reads the indices' state and never changes it."""
