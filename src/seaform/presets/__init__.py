"""Published sites, by name."""

from seaform.presets.sites import SITES, forties, giske, liao, norway5, site, wang

__all__ = ["SITES", "forties", "giske", "liao", "norway5", "site", "wang"]
