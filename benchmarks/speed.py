"""seaform beside its peers and NumPy, in one run, with each side in a process of its own.

python benchmarks/speed.py [WORD ...]     the jobs whose names hold any of the words
python benchmarks/speed.py --write PAGE   all of them, into the page's marked table
"""

import compileall
import importlib.util
import itertools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import speed_floors
from speed_sides import Side, timed_in_turns
from timing import DATA, machine

# For each job of ours: its title, then each rival's name and job, the ratio aimed for, and how
# close the answers must be.
RACES = {
    "integral": (
        "One 100-year integral",
        ("Wang's 488³ grid, as printed", "integral_on_wangs_grid", 1000, 1e-4),
        ("that grid, tuned", "integral_on_a_tuned_grid", 1000, 1e-4),
    ),
    "form_sweep": (
        "Inverse FORM, 1,000 designs",
        ("Giske's algorithm in NumPy", "form_sweep_in_numpy", 30, 2e-4),
    ),
    "long_term_sweep": (
        "Long term, 1,000 designs",
        ("our algorithm in NumPy", "long_term_sweep_in_numpy", 3, 1e-4),
    ),
    "scatter": ("Scatter diagram × 12 headings", ("Snoopy", "scatter_in_snoopy", 50, 5e-3)),
    "moments": (
        "Moments, 1,000 directional seas",
        ("Snoopy", "moments_in_snoopy", 100, 5e-3),
        ("NumPy", "moments_in_numpy", 5, 5e-3),
        ("waveresponse", "moments_in_waveresponse", None, 5e-3),
    ),
    "one_form": ("One FORM solve", ("OpenTURNS", "one_form_in_openturns", 10, 1e-4)),
    "morison": ("Morison, 10,240 records", ("merged NumPy", "morison_in_numpy", 2, 0.02)),
}

VIROCON = """
import sys, pandas, virocon
distributions, methods, _ = virocon.get_OMAE2020_Hs_Tz()
model = virocon.GlobalHierarchicalModel(distributions)
model.fit(pandas.read_csv(sys.argv[1], index_col=0).to_numpy(), methods)
print(virocon.IFORMContour(model, virocon.calculate_alpha(1, 100)).coordinates.max(axis=0))
"""


def seconds(time):
    return f"{time:.3g} s" if time >= 1 else f"{time * 1e3:.3g} ms"


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def heading(*cells):
    return row(*cells) + "\n|" + "---|" * len(cells)


def cost(side):
    return f"{seconds(side.cold)}, {seconds(side.warm)}, {side.peak:.0f} MB"


def race(job):
    """The job's rows for the table of races, and for that of floors."""
    title, *rivals = RACES[job]
    floor = getattr(speed_floors, job, None)
    ours, part = Side(job), floor and Side(f"speed_floors.{job}")
    # BLAS threads help some rivals and hinder others, so each counts at its better setting.
    settings = [{}, {"OPENBLAS_NUM_THREADS": "1"}]
    others = [[Side(rival[1], **each) for each in settings] for rival in rivals]
    rows, allowed = [], []
    with timed_in_turns([ours, *filter(None, [part]), *itertools.chain(*others)]):
        profile = floor and ours.ask("profile")
    for (name, _, aim, tolerance), tried in zip(rivals, others, strict=True):
        theirs = min(tried, key=lambda side: side.warm)
        gap = max(abs(b / a - 1) for a, b in zip(ours.answer, theirs.answer, strict=True))
        assert gap < tolerance, f"{title}: {name} differs by {gap:.1e}"
        ratio = theirs.warm / ours.warm
        shown = f"**{ratio:,.0f}**" if ratio >= 20 else f"**{ratio:.1f}**"
        aimed = f"{aim:,}" if aim else ""
        rows.append(row(title, cost(ours), name, cost(theirs), f"{gap:.0e}", shown, aimed))
        allowed += [theirs.warm / aim] if aim else []
    if not floor:
        return rows, []
    shares = ", ".join(f"{share:.0%}" for share in profile)
    times = map(seconds, (ours.warm, min(allowed), part.warm))
    return rows, [row(title, *times, floor.__doc__.rstrip("."), shares)]


def races(wanted):
    sides = ("seaform: first, warm, peak", "beside", "its first, warm, peak")
    yield heading("job", *sides, "answers differ", "ratio", "aim")
    floors = []
    for job in filter(wanted, RACES):
        rows, floor = race(job)
        yield from rows
        floors += floor
    yield ""
    kernels = "kernel time: exp, products and sums, rest"
    yield heading("job", "takes", "the aim allows", "one part takes", "that part", kernels)
    yield from floors


def whole_process(*arguments, **environment):
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def medians(one_round, rounds):
    return map(statistics.median, zip(*(one_round() for _ in range(rounds)), strict=True))


def start_up():
    def versus(title, ours, other, theirs, aim):
        return row(title, seconds(ours), other, seconds(theirs), f"**{ours / theirs:.2f}**", aim)

    # pip has done this for the peers, and does it for seaform unless the install is editable.
    compileall.compile_dir(Path(importlib.util.find_spec("seaform").origin).parent, quiet=1)
    yield heading("whole process", "seaform", "beside", "its time", "ours over theirs", "aim")
    imports = ("import seaform; seaform.long_term", "import jax")
    ours, jax_alone = medians(lambda: [whole_process("-c", each) for each in imports], rounds=9)
    yield versus("Import, to `long_term`", ours, "`import jax`", jax_alone, 1.4)
    if not DATA.is_dir():
        return
    (record,) = (DATA / "metocean" / "ndbc46022").iterdir()
    options = ["--record", record, "--rao", DATA / "rao/wamit/mss_semisub.4", "--dof", "heave"]
    extreme = ["-m", "seaform", "extreme", *options, "--heading", 0, "--return-period", 10, 100]

    def one_round():
        with tempfile.TemporaryDirectory() as cache:
            runs = [whole_process(*extreme, SEAFORM_CACHE_DIR=cache) for _ in range(2)]
        return *runs, whole_process("-c", VIROCON, record)

    first, later, virocon = medians(one_round, rounds=5)
    yield versus("`seaform extreme`, first run", first, "a virocon contour", virocon, 3)
    yield versus("`seaform extreme`, later runs", later, "a virocon contour", virocon, 1.5)


def scaling():
    yield heading("job", "size", "warm", "peak")
    for title, job, sizes in [
        ("Inverse FORM, designs", "many_designs", (100_000, 1_000_000)),
        ("Long term, years of hourly record", "long_record", (7, 70)),
    ]:
        sides = [Side(job, size) for size in sizes]
        with timed_in_turns(sides, rounds=1):
            for size, side in zip(sizes, sides, strict=True):
                yield row(title, f"{size:,}", seconds(side.warm), f"{side.peak:.0f} MB")


def main(words, page=None):
    def wanted(name):
        return not words or any(word in name for word in words)

    lines = [f"Measured on {machine()}, in float64.", ""]
    for part in [races(wanted), *(f() for f in (start_up, scaling) if wanted(f.__name__))]:
        for line in (*part, ""):
            print(line, flush=True)
            lines.append(line)
    if page:
        marked = re.compile(r"(?<=<!-- measured -->\n).*(?=<!-- end -->)", re.DOTALL)
        text = marked.sub(lambda _: "\n".join(lines) + "\n", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--write", page]:
            main([], Path(page))
        case words:
            main(words)
