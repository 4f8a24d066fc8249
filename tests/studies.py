"""The small study in samples/, and variations of it."""

import shutil
from pathlib import Path

import numpy as np
from scipy import optimize, stats

SAMPLE = Path(__file__).parent / "samples" / "study-v1"
TEXT = (SAMPLE / "study.toml").read_text(encoding="utf-8")


def write_study(folder, text=TEXT):
    for name in ("scatter.csv", "tension.csv"):
        shutil.copy(SAMPLE / name, folder)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def changed(old, new, text=TEXT):
    assert old in text
    return text.replace(old, new)


def tension(years):
    """The sample's level in MN, from its two Gumbel distributions."""

    def excess(level):
        chance = np.dot([0.9, 0.1], stats.gumbel_r.sf(level, [1000, 1500], [50, 80]))
        return chance * 2920 * years - 1

    return optimize.brentq(excess, 1000, 4000) / 1000
