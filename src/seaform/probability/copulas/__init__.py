"""Copulas: the dependence between variables, apart from their marginal distributions."""

from seaform.probability.copulas.archimedean import (
    AliMikhailHaqCopula,
    ClaytonCopula,
    FrankCopula,
    GumbelCopula,
)
from seaform.probability.copulas.base import Copula, IndependenceCopula
from seaform.probability.copulas.gaussian import GaussianCopula

__all__ = [
    "AliMikhailHaqCopula",
    "ClaytonCopula",
    "Copula",
    "FrankCopula",
    "GaussianCopula",
    "GumbelCopula",
    "IndependenceCopula",
]
