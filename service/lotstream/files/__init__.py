"""Recordings and tables in, tables out.

A reader says what it chose through a `note`, and stops where a file could mean two things.
"""
