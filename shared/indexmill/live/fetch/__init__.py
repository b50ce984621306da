"""Pulls each source's data into the inbox.

1. On a tick, dispatch wakes each source whose time has come, by the business clock (`waking`).
2. A worker leases the source, so that no other asks the vendor at the same time (`serving`).
3. It asks for the days that are due (`days`), or looks for new files in a folder (`folders`).
4. Whatever differs from what the source gave last time goes into the inbox, as it came (`run`).
5. It stores when the source is next due, and alerts if it is failing or late (`outcome`).
"""
