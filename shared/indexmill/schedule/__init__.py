"""Calendars, and the selection and adjustment days that a definition's rules give."""
