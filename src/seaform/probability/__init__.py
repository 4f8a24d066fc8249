"""Distributions, their estimators, copulas and dependence laws."""
