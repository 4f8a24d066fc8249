"""What all figures share. Nothing here touches matplotlib's global settings."""

from matplotlib.axes import Axes

# The Okabe–Ito palette, which stays distinct in colour blindness and in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DATA_COLOUR = "#666666"


def axes(ax: Axes | None = None) -> Axes:
    """The given axes, or those of a new figure, with a light grid."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    ax.grid(True, color="#E3E3E3", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def next_colour(ax: Axes, gid: str) -> str:
    """The colour that follows those of the axes' lines of one kind, so that figures overlay."""
    return COLOURS[sum(line.get_gid() == gid for line in ax.lines) % len(COLOURS)]
