import ast
import doctest
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import seaform as sf

SOURCE = Path(sf.__file__).parent
LAYERS = [
    {"errors"},
    {"variables", "progress", "runtime", "display"},
    {"numerics", "storage"},
    {"probability", "waves"},
    {"environment", "response"},
    {"fitting"},
    {"analysis"},
    {"design", "uncertainty"},
    {"io"},
    {"plot", "presets"},
    {"cli"},
    {"__main__"},
]
LAYER = {name: height for height, names in enumerate(LAYERS) for name in names}
FILES = sorted(path for path in SOURCE.rglob("*.py") if path != SOURCE / "__init__.py")


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_imports_point_downward():
    upward = []
    for path in FILES:
        own = LAYER[path.relative_to(SOURCE).parts[0].removesuffix(".py")]
        # Only the top level counts: conveniences such as .plot() may import upward lazily.
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                continue
            parts = [name.split(".")[1] for name in names if name.startswith("seaform.")]
            upward += [(path.name, part) for part in parts if LAYER[part] > own]
    assert not upward


def test_import_changes_nothing_and_loads_little():
    python(
        "import sys, seaform as sf\n"
        "assert 'jax' not in sys.modules\n"
        "import jax\n"
        "before = dict(jax.config.values)\n"
        "sf.long_term, sf.inverse_form, sf.JointModel, sf.LinearResponse, sf.presets.giske()\n"
        "assert not {'pandas', 'matplotlib', 'scipy.stats'} & set(sys.modules)\n"
        "[getattr(sf, name) for name in sf.__all__]\n"
        "assert {name: jax.config.values[name] for name in before} == before\n"
    )


def test_help_does_not_import_jax():
    shown = python(
        "import sys\nfrom seaform.cli import main\n"
        "try:\n    main(['--help'])\n"
        "finally:\n    assert not {'jax', 'numpy', 'pandas'} & set(sys.modules)\n"
    )
    assert "extreme" in shown


@pytest.mark.parametrize(
    "path", [p for p in FILES if ">>> " in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    outcome = doctest.testmod(importlib.import_module(name.removesuffix(".__init__")))
    assert outcome.attempted and not outcome.failed
