"""`seaform demo`."""

import typer

from seaform.cli.common import Device, start_jax
from seaform.cli.levels import design_point_data, integral_data, levels_table

_YEARS = [10.0, 100.0, 1000.0]


def demo(device: Device = None) -> None:
    """Run the main job on a built-in example."""
    typer.echo(f"Device: {start_jax(device)}")
    import seaform as sf

    site = sf.presets.wang()
    heave = sf.LinearResponse(sf.SDOF(0.4, 0.1), sf.PiersonMoskowitz())
    integral = integral_data(sf.long_term(site, heave, _YEARS))
    point = design_point_data(sf.inverse_form(site, heave, _YEARS))
    typer.echo(levels_table(_YEARS, integral, point))
