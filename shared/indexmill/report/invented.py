"""How invented data is recognised."""

INVENTED = "Invented"
"""The name of every invented company starts with this, so that no page can pass the data off as real."""
