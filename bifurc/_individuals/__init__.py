"""Stochastic individual-based models."""
