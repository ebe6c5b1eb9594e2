"""Maps derived from the behaviour of individuals, as sums over how they are distributed."""
