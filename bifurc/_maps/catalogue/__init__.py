"""The catalogue of maps, by family. Importing a family registers its maps."""

from bifurc._maps.catalogue import lifetimes, population, resource, sites, standard
from bifurc._maps.catalogue.entry import CATALOGUE

__all__ = ["CATALOGUE", "lifetimes", "population", "resource", "sites", "standard"]
