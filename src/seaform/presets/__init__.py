"""Published sites, and a hull to try them on."""

from seaform.presets.hull import semisubmersible
from seaform.presets.sites import SITES, forties, giske, liao, norway5, site, wang

__all__ = ["SITES", "forties", "giske", "liao", "norway5", "semisubmersible", "site", "wang"]
