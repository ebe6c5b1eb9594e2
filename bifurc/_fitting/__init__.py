"""Fitting maps to census data: reading tables, estimation, and the verdict."""
