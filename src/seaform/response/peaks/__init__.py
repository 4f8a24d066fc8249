"""From simulated time series to the distribution of a sea state's extreme."""

from seaform.response.peaks.maxima import MaximaFit, fit_maxima
from seaform.response.peaks.threshold import PeakFit, fit_peaks

__all__ = ["MaximaFit", "PeakFit", "fit_maxima", "fit_peaks"]
