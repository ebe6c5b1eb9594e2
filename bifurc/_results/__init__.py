"""Conventions for datasets, and their files."""
