"""Execute the notebooks, and fail if a cell raises an error or warns.

python notebooks/run.py                       all of them, leaving the files as they are
python notebooks/run.py --write giske-2017    one of them, storing its new outputs
"""

import argparse
import base64
import io
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from PIL import Image

FOLDER = Path(__file__).parent
CELL_SECONDS = 900
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(notebook):
    # With no folders to search, the kernel is this Python, whatever others are installed.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=CELL_SECONDS,
        extra_arguments=["--log-level=ERROR"],
        shutdown_kernel="immediate",
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": FOLDER}},
    )
    # Under another backend than Jupyter's own, no figure would be drawn.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client.execute(env=environment, cleanup_kc=True)


def warnings_in(notebook):
    return [
        f"Cell {cell.execution_count} wrote to standard error:\n{output.text}"
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr"
    ]


def is_progress_bar(output):
    """A finished bar leaves a widget, and then an empty display."""
    data = output.get("data", {})
    is_blank = set(data) == {"text/html", "text/plain"} and not data["text/plain"].strip()
    return is_blank or "application/vnd.jupyter.widget-view+json" in data


def in_fewer_colours(png):
    """A figure in 256 colours, which is a third of the size."""
    image, smaller = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    palette = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.save(smaller, "PNG", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode()


def store(notebook, path):
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_progress_bar(output)]
            for data in (output.get("data", {}) for output in cell.outputs):
                if "image/png" in data:
                    data["image/png"] = in_fewer_colours(data["image/png"])
    nbformat.write(notebook, path)


def run(path, write):
    """Whether the notebook ran cleanly. One that did not is never written."""
    notebook, start = nbformat.read(path, as_version=4), time.perf_counter()
    try:
        execute(notebook)
        faults = warnings_in(notebook)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        faults = [str(error)]
    if write and not faults:
        store(notebook, path)
    verdict = f"{path.name}: {'FAILED' if faults else 'ok'} in {time.perf_counter() - start:.0f} s"
    print("\n".join([verdict, *faults]), flush=True)
    return not faults


def main():
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("names", nargs="*", help="notebooks, by name or path; by default all")
    parser.add_argument("--write", action="store_true", help="store the outputs in the files")
    parser.add_argument("--jobs", type=int, default=1, help="how many to run at once")
    options = parser.parse_args()
    known = {path.stem: path for path in sorted(FOLDER.glob("*.ipynb"))}
    paths = [known.get(name, Path(name)) for name in options.names or known]
    if missing := [str(path) for path in paths if not path.is_file()]:
        parser.error(f"there is no notebook {', '.join(missing)}. Choose from {', '.join(known)}.")
    if options.jobs < 1:
        parser.error("--jobs must be 1 or more.")
    with ThreadPoolExecutor(options.jobs) as pool:
        passed = list(pool.map(lambda path: run(path, options.write), paths))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
