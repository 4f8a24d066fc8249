"""seaform beside its peers and NumPy, in one run, with each side in a process of its own.

python benchmarks/speed.py [WORD ...]     the jobs whose names hold any of the words
python benchmarks/speed.py --write PAGE   all of them, into the page's marked table
"""

import json
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def measure_here(name, *arguments):
    """Print one job's answer, first and median later time, and the process's peak memory."""
    import numpy as np
    import speed_jobs

    job, times = getattr(speed_jobs, name)(*map(int, arguments)), []
    while len(times) < (2 if arguments else 4) or sum(times[1:]) < 2:
        start = time.perf_counter()
        answer = np.asarray(job())
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    found = answer.ravel()[:1000].tolist(), times[0], statistics.median(times[1:]), peak
    print(json.dumps(dict(zip(("answer", "cold", "warm", "peak"), found, strict=True))))


def measure(name, *arguments):
    command = [sys.executable, __file__, "--here", name, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def seconds(time):
    return f"{time:.3g} s" if time >= 1 else f"{time * 1e3:.3g} ms"


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def heading(*cells):
    return row(*cells) + "\n|" + "---|" * len(cells)


def cost(side):
    return f"{seconds(side['cold'])}, {seconds(side['warm'])}, {side['peak']:.0f} MB"


def races(wanted):
    sides = ("seaform: first, warm, peak", "beside", "its first, warm, peak")
    yield heading("job", *sides, "answers differ", "ratio", "aim")
    for job in filter(wanted, RACES):
        ours, (title, *rivals) = measure(job), RACES[job]
        for name, rival_job, aim, tolerance in rivals:
            theirs = measure(rival_job)
            gap = max(abs(b / a - 1) for a, b in zip(ours["answer"], theirs["answer"], strict=True))
            assert gap < tolerance, f"{title}: {name} differs by {gap:.1e}"
            ratio = theirs["warm"] / ours["warm"]
            shown = f"**{ratio:,.0f}**" if ratio >= 20 else f"**{ratio:.1f}**"
            yield row(title, cost(ours), name, cost(theirs), f"{gap:.0e}", shown, f"{aim:,}")


def whole_process(*arguments, repeats=3, **environment):
    def once():
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(repeats))


def start_up():
    from timing import DATA

    def race(title, ours, other, theirs, aim):
        return row(title, seconds(ours), other, seconds(theirs), f"**{ours / theirs:.2f}**", aim)

    yield heading("whole process", "seaform", "beside", "its time", "ours over theirs", "aim")
    ours = whole_process("-c", "import seaform; seaform.long_term", repeats=7)
    jax_alone = whole_process("-c", "import jax", repeats=7)
    yield race("Import, to `long_term`", ours, "`import jax`", jax_alone, 1.4)
    if not DATA.is_dir():
        return
    (record,) = (DATA / "metocean" / "ndbc46022").iterdir()
    options = ["--record", record, "--rao", DATA / "rao/wamit/mss_semisub.4", "--dof", "heave"]
    extreme = ["-m", "seaform", "extreme", *options, "--heading", 0, "--return-period", 10, 100]
    virocon = whole_process("-c", VIROCON, record)
    with tempfile.TemporaryDirectory() as cache:
        for title, repeats, aim in [("first run", 1, 3), ("later runs", 3, 1.5)]:
            ours = whole_process(*extreme, repeats=repeats, SEAFORM_CACHE_DIR=cache)
            yield race(f"`seaform extreme`, {title}", ours, "a virocon contour", virocon, aim)


def scaling():
    yield heading("job", "size", "warm", "peak")
    for title, job, sizes in [
        ("Inverse FORM, designs", "many_designs", (100_000, 1_000_000)),
        ("Long term, years of hourly record", "long_record", (7, 70)),
    ]:
        for size in sizes:
            found = measure(job, size)
            yield f"| {title} | {size:,} | {seconds(found['warm'])} | {found['peak']:.0f} MB |"


def main(words, page=None):
    from timing import machine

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
        case ["--here", *job]:
            measure_here(*job)
        case ["--write", page]:
            main([], Path(page))
        case words:
            main(words)
