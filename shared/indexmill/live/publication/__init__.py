"""Turns each definition's log into messages, daily files and factsheets, and delivers them to vendors."""
