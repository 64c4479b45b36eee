"""Large deflection and vibration of the cone beside OpenSees, and their growth with the turns."""

import resource
import time

import peers
from workload import cone, print_table, timed

import rodfem


def deflection(nudge: float, force: float = 100.0, turns: float = 10, **more: float) -> float:
    return rodfem.solve(cone(turns, force, nudge, type="nonlinear", **more))["coil.end.uz"]


def frequency(nudge: float, turns: float = 10, **more: float) -> float:
    return rodfem.solve(cone(turns, 0, nudge, type="modal", modes=10, **more))["f1"]


def main() -> None:
    for ours, theirs in ((deflection, peers.opensees_nonlinear), (frequency, peers.opensees_modal)):
        calls = {"rodfem": ours}
        calls |= {f"OpenSees, {n} a turn": lambda _, n=n, f=theirs: f(n) for n in (25, 100)}
        converged = ours(0.0, tolerance=1e-12)
        print(f"\n{ours.__name__}: {converged:.9g}\n")
        print_table(timed(calls, 5), converged, "OpenSees, 100 a turn")
    start, moved = time.perf_counter(), peers.pyelastica_nonlinear(25)
    print(f"\nPyElastica, 25 a turn, once: {moved:.5g} mm in {time.perf_counter() - start:.0f} s")
    here, there = deflection(0, 200), peers.opensees_nonlinear(100, 200)
    print(f"\nAt 200 N: rodfem {here:.6g} mm, OpenSees {there:.6g}")
    # The longer coil has a hundredth of the load, so that it leans as far.
    growth = {
        f"nonlinear, {n} turns": lambda x, n=n: deflection(x, 1e4 / n**2, n) for n in (10, 100)
    }
    growth |= {f"modal, {n} turns": lambda x, n=n: frequency(x, n) for n in (10, 100)}
    for name, (seconds, _) in timed(growth, 3).items():
        print(f"{name}: {1e3 * seconds:.3g} ms")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
