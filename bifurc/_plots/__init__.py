"""Figures, drawn from datasets and from nothing else."""
