"""Observations, and the densities that are fitted to them."""

from covtwogroups._components.base import Component, Observations
from covtwogroups._components.independent import IndependentNormal
from covtwogroups._components.mixture import Mixture
from covtwogroups._components.normal import MultivariateNormal

__all__ = ["Component", "IndependentNormal", "Mixture", "MultivariateNormal", "Observations"]
