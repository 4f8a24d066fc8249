"""Optimisation, sensitivities and cross-checks of gradients and design points."""
