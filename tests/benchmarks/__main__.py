"""Print the table on the manual's speed page. Name benchmarks to run only those."""

import argparse
import math
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import polylib
from polylib import Pool, Template, simulate, solve
from polylib.model.pool import TRAUT
from polylib.parallel import cores
from tests.benchmarks import peers, textbook

T7, T7_ACGT = polylib.load_polymerase("t7"), polylib.load_polymerase("t7-acgt")
POOL = Pool(dATP=1e-3, dTTP=1e-3)
LOOP = Template.random(100, {"A": 0.5, "T": 0.5}, rng=1, circular=True)


def seconds(*works, rounds=5):
    """The best time of each. They take turns, so that a busy moment does not favour one."""
    best = [math.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def row(what, against, ratio, times, at_least=0, at_most=math.inf):
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}" if at_most < math.inf else ""
    met = at_least <= ratio <= at_most
    kind = "as fast" if at_least else "as long"
    print(
        f"| {what} | {against} | {times} | {ratio:.3g} × {kind} | {target}{'' if met else ', missed'} |",
        flush=True,
    )


def ours(copies, workers=1, template=LOOP):
    return partial(simulate, T7, POOL, template, copies=copies, rng=1, workers=workers, progress=False)


def genome(sites):
    return Template.random(sites, dict.fromkeys("ACGT", 0.25), rng=1)


def same_process(name, velocity):
    """A rival that simulates something else is no rival."""
    if not math.isclose(velocity, solve(T7, POOL, LOOP).velocity, rel_tol=0.02):
        raise SystemExit(f"{name} gives {velocity:.1f} nt/s, which is not this model's velocity")


def simulator():
    plain = partial(textbook.simulate, T7, POOL, LOOP, 10**5, 1)
    same_process("the textbook loop", plain()[0])
    slow, one, two = seconds(plain, ours(10**8), ours(10**8, workers=2), rounds=3)
    speed = 1e10 / one
    speeds = f"{speed / 1e6:.0f} and {10 / slow:.3g} million nt/s"
    row("`simulate`, one core", "a textbook numba loop", speed * slow / 1e7, speeds, at_least=20)
    row("`simulate`, two cores", "one core", one / two, f"{two:.2f} and {one:.2f} s", at_least=1.8)
    for name, prepare in peers.PEERS.items():
        try:
            run = prepare(*peers.network(T7, POOL, LOOP), len(LOOP))
        except ImportError:
            print(f"| `simulate`, one core | {name} | not installed: `make bench-peers` | | |")
            continue
        made = run(4)
        same_process(name, made / 4 / peers.ENZYMES)
        set_up, whole = seconds(partial(run, 1e-9), partial(run, 4), rounds=2)
        theirs = made / (whole - set_up)
        speeds = f"{speed / 1e6:.0f} and {theirs / 1e6:.2g} million nt/s"
        row("`simulate`, one core", name, speed / theirs, speeds, at_least=150)


def solver():
    def fill(sites=10**7):
        return np.full((sites, 4), 1.0), np.full(sites, 1.0), np.full(sites, 1.0)

    template = genome(10**7)
    floor, usual, dilute = seconds(
        fill, *(partial(solve, T7_ACGT, TRAUT.scaled(f), template) for f in (1, 1e-3))
    )
    for what, taken, most in (("Traut's pool", usual, 1.5), ("a thousandth of that pool", dilute, math.inf)):
        times = f"{taken * 1e3:.0f} and {floor * 1e3:.0f} ms"
        row(
            f"`solve`, 10⁷ sites, {what}",
            "allocating and filling its arrays",
            taken / floor,
            times,
            at_most=most,
        )

    template = genome(10**6)
    stalling = T7_ACGT.with_constants({"k2": T7_ACGT.constants["k2"] * [[[1]], [[0.01]]], "kexo": 1})
    plain, proofread = seconds(*(partial(solve, enzyme, TRAUT, template) for enzyme in (T7_ACGT, stalling)))
    times = f"{proofread * 1e3:.0f} and {plain * 1e3:.1f} ms"
    row("`solve`, 10⁶ sites, with proofreading", "the paper's model", proofread / plain, times, at_most=50)


def headline():
    def solve_often():
        for _ in range(20_000):
            solve(T7, POOL, LOOP)

    exact = seconds(solve_often, rounds=10)[0] / 20_000
    for workers, name in ((1, "one core"), (2, "two cores")):
        (sampled,) = seconds(ours(10**9, workers), rounds=1)
        times = f"{exact * 1e6:.2f} µs and {sampled:.0f} s"
        row(
            "`solve`, the loop, the whole call", f"10⁹ copies on {name}", sampled / exact, times, at_least=1e7
        )


def write_fasta(path, records, bases):
    rng = np.random.default_rng(1)
    with path.open("wb") as file:
        for record in range(records):
            lines = np.frombuffer(b"ACGT", np.uint8)[rng.integers(4, size=(bases // 80, 81), dtype=np.uint8)]
            lines[:, -1] = ord("\n")
            file.write(b">record%d\n" % record + lines.tobytes())


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def scan():
    parse = "import sys; from Bio import SeqIO; print(sum(len(r) for r in SeqIO.parse(sys.argv[1], 'fasta')))"
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for records in (1, 10):
            write_fasta(fasta := Path(folder, "genome.fa"), records, 10**8)
            command = partial(
                python, "-m", "polylib", "scan", fasta, "--window", 1000, "--out", f"{folder}/out"
            )
            times.append(seconds(command, partial(python, "-c", parse, fasta), rounds=3))
    (small, _), (large, parsing) = times
    both = f"{large:.1f} and {parsing:.1f} s"
    row("`scan --window 1000`, 10⁹ bases", "Biopython only parsing them", large / parsing, both, at_most=3)
    row("the same", "10⁸ bases", large / small, f"{large:.1f} and {small:.1f} s")


def scaling():
    def peak(work):
        tracemalloc.start()
        work()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most / 1e6

    loops = [Template.random(sites, {"A": 0.5, "T": 0.5}, rng=1, circular=True) for sites in (10**5, 10**6)]
    for what, against, works in (
        (
            "`solve`, 10⁸ sites",
            "10⁷ sites",
            [partial(solve, T7_ACGT, TRAUT, genome(n)) for n in (10**7, 10**8)],
        ),
        ("`simulate`, 10⁸ copies", "10⁷ copies", [ours(10**7), ours(10**8)]),
        ("`simulate`, 10⁴ copies of 10⁶ sites", "10⁵ sites", [ours(10**4, template=loop) for loop in loops]),
    ):
        small, large = seconds(*works, rounds=2)
        times = f"{large:.2g} and {small:.2g} s; {peak(works[1]):.0f} and {peak(works[0]):.0f} MB"
        row(what, against, large / small, times)


BENCHMARKS = {benchmark.__name__: benchmark for benchmark in (simulator, solver, headline, scan, scaling)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}; expected {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}\n")
    print("| What | Against | Measured | Ratio | Target |\n|:--|:--|:--|:--|:--|")
    ours(100)()  # compiled before anything is timed
    for name in names:
        BENCHMARKS[name]()
