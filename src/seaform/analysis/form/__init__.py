"""The first-order reliability method, inverse and forward."""
