"""Recordings: files that hold messages in the order in which a daemon would get them."""
