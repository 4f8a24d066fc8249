"""Mesh the built-in semi-submersible and solve its hydrodynamics with Capytaine.

    python examples/solve_semisubmersible.py OUT.npz    # what seaform/presets/hull.npz holds
    python examples/solve_semisubmersible.py --refine   # how the mesh converges
    python examples/solve_semisubmersible.py --compare  # seaform's RAOs beside Capytaine's

Needs `pip install capytaine`. The particulars are those of Wang et al. (2025), Table 6. The table
gives no shapes, so we assume square columns on hexagonal tanks 31 m across corners, and no braces.
"""

import argparse
import itertools

import capytaine as cpt
import numpy as np
import xarray as xr

SIDE, SPACING, DRAFT, TANK_HEIGHT, TANK_DIAMETER, DEPTH = 12.0, 76.0, 14.5, 5.0, 31.0, 65.0
RHO, G = 1025.0, 9.81
RADIUS = SPACING / np.sqrt(3)
PANEL = 2.0  # metres, on average: panels are narrower at the edges, where the flow is singular
OMEGA = np.linspace(0.1, 1.7, 65)
HEADINGS = np.arange(0, 181, 10.0)
DOFS = ["Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw"]


def patch(a, b, c, d, panel):
    """Quadrilaterals that cover the flat patch with these corners, in cosine spacing."""

    def spaced(*edges):
        count = max(2, round(max(np.linalg.norm(edge) for edge in edges) / panel))
        return (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2

    s, t = spaced(b - a, c - d)[:, None, None], spaced(d - a, c - b)[None, :, None]
    grid = (1 - t) * (a + s * (b - a)) + t * (d + s * (c - d))
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def mesh(panel):
    """Half of the column on the +x axis, mirrored and turned into the whole hull."""
    square = SIDE / 2 * np.array([[1, 0], [1, 1], [-1, 1], [-1, 0]])
    angles = np.radians([0, 60, 120, 180])
    hexagon = TANK_DIAMETER / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    deck = TANK_HEIGHT - DRAFT
    outline = [(square, 0), (square, deck), (hexagon, deck), (hexagon, -DRAFT), (square, -DRAFT)]
    rings = [np.column_stack([xy + np.array([RADIUS, 0]), np.full(4, z)]) for xy, z in outline]
    patches = [
        patch(upper[i], lower[i], lower[i + 1], upper[i + 1], panel)
        for upper, lower in itertools.pairwise(rings)
        for i in range(3)
    ]
    panels = np.concatenate([*patches, patch(*rings[-1][::-1], 2 * panel)])
    half = cpt.Mesh(panels.reshape(-1, 3), np.arange(4 * len(panels)).reshape(-1, 4))
    return cpt.RotationSymmetricMesh(cpt.ReflectionSymmetricMesh(half, plane="xOz"), n=3)


def hydrostatics():
    """The displaced volume, and the stiffness from buoyancy alone."""
    waterplane = 3 * SIDE**2
    columns = waterplane * (DRAFT - TANK_HEIGHT)
    tanks = 3 * 1.5 * np.sqrt(3) * (TANK_DIAMETER / 2) ** 2 * TANK_HEIGHT
    buoyancy_moment = -columns * (DRAFT - TANK_HEIGHT) / 2 - tanks * (DRAFT - TANK_HEIGHT / 2)
    tilt = waterplane * (RADIUS**2 / 2 + SIDE**2 / 12) + buoyancy_moment
    return columns + tanks, RHO * G * np.diag([0, 0, waterplane, tilt, tilt, 0])


def dataset(hull, omega, headings):
    """Capytaine's coefficients, about the origin in the still water level."""
    body = cpt.FloatingBody(hull, cpt.rigid_body_dofs(rotation_center=(0, 0, 0)))
    cases = {"omega": omega, "wave_direction": np.radians(headings), "radiating_dof": DOFS}
    cases = xr.Dataset(coords={**cases, "water_depth": DEPTH, "rho": RHO, "g": G})
    solver = cpt.BEMSolver(method="direct")
    data = solver.fill_dataset(cases, body, hydrostatics=False, progress_bar=False)
    return data.sel(influenced_dof=DOFS, radiating_dof=DOFS)


def solve(panel, omega, headings):
    """The number of panels, and the coefficients in seaform's conventions."""
    hull = mesh(panel)
    data = dataset(hull, omega, headings)
    matrix = ("omega", "influenced_dof", "radiating_dof")
    force = data.excitation_force.transpose("wave_direction", "omega", "influenced_dof").values
    return hull.nb_faces, {
        "added_mass": data.added_mass.transpose(*matrix).values.astype(np.float32),
        "radiation_damping": data.radiation_damping.transpose(*matrix).values.astype(np.float32),
        "excitation": force.conj().astype(np.complex64),  # Capytaine's time factor is exp(-iωt)
    }


def refine():
    omega = np.array([0.35, 0.5, 0.8])
    print(f"ω = {omega} rad/s, heading 0")
    for panel in (2 * PANEL, PANEL, PANEL / 1.5):
        count, found = solve(panel, omega, [0.0])
        print(f"{count} panels")
        for name, i in (("surge", 0), ("heave", 2), ("pitch", 4)):
            added, force = found["added_mass"][:, i, i], np.abs(found["excitation"][0, :, i])
            with np.printoptions(precision=4):
                print(f"  {name}: added mass {added}, force {force}", flush=True)


def compare():
    import jax
    from capytaine.post_pro import rao

    import seaform as sf

    jax.config.update("jax_enable_x64", True)
    data = dataset(mesh(2 * PANEL), [0.25, 0.33, 0.5, 0.7, 0.9], [40.0])
    hull, matrix = sf.presets.semisubmersible(), ("influenced_dof", "radiating_dof")
    data["inertia_matrix"] = matrix, hull.mass
    data["hydrostatic_stiffness"] = matrix, hull.hydrostatics
    damping, mooring = (xr.DataArray(x, dims=matrix) for x in (hull.damping, hull.mooring))
    theirs = rao(data, dissipation=damping, stiffness=mooring)
    body = sf.read_hydrodynamics(data).adding(damping=hull.damping, mooring=hull.mooring)
    for dof in DOFS:
        ours = np.asarray(body.rao(dof.lower())(data.omega.values))
        ratio = ours / theirs.sel(radiating_dof=dof).values.ravel().conj()
        amplitude, phase = abs(abs(ratio) - 1).max(), abs(np.angle(ratio)).max()
        print(f"{dof}: amplitudes differ by {amplitude:.0e} at most, phases by {phase:.0e} rad")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("out", nargs="?")
    choice.add_argument("--refine", action="store_true")
    choice.add_argument("--compare", action="store_true")
    arguments = parser.parse_args()
    if arguments.refine:
        refine()
    elif arguments.compare:
        compare()
    else:
        count, found = solve(PANEL, OMEGA, HEADINGS)
        volume, stiffness = hydrostatics()
        statics = {"displacement": RHO * volume, "buoyancy_stiffness": stiffness}
        np.savez_compressed(
            arguments.out, version=1, omega=OMEGA, headings=HEADINGS, **statics, **found
        )
        print(f"Solved {count} panels, displacing {volume:.0f} m³.")
