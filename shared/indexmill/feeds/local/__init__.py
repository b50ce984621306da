"""Reads files and folders on the local disk, and prepares them for upload."""
