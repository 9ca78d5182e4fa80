"""A whole simulated examination: carpal tunnel on the right, and a block in the left ulnar forearm."""

from functools import cache

from known_studies import read

from nervetrace.analysis import simulate_f_waves, simulate_nerve, simulate_sensory
from nervetrace.analysis._cmap import Cmap
from nervetrace.digitize import Printed
from nervetrace.study import Site, Study, Subject, Test


def motor(side, nerve, muscle, names, distances_mm, later_ms=0.0, **options):
    simulated = simulate_nerve(nerve, distances_mm=distances_mm, sites=len(names), **options)
    cmaps = [Cmap(it.mv, it.rate_hz, it.start_ms + later_ms) for it in simulated.cmaps]
    sites = zip(names, cmaps, distances_mm, strict=True)
    sites = tuple(Site(signal=cmap, name=read(name), distance_mm=read(mm)) for name, cmap, mm in sites)
    return Test(sites, nerve=read(nerve), side=read(side), muscle=read(muscle))


def sensory(side, nerve, name, latency_ms, amplitude_mv, **options):
    cmap = simulate_sensory(latency_ms=latency_ms, amplitude_mv=amplitude_mv, rng=3, **options).cmap
    site = Site(signal=cmap, name=read(name), distance_mm=read(140.0))
    return Test((site,), nerve=read(nerve), side=read(side), kind="sensory")


def f_waves(side, nerve, latency_ms):
    sweeps = simulate_f_waves(latency_ms=latency_ms, persistence=0.8, rng=4).sweeps
    return Test(tuple(Site(signal=it) for it in sweeps), nerve=read(nerve), side=read(side), kind="f-wave")


@cache
def examination():
    arm = ("Wrist", "Below elbow", "Above elbow")
    printed = (
        Site(name=read("Ankle"), printed=Printed(latency_ms=4.6, amplitude_mv=3.1, distance_mm=80)),
        Site(name=read("Knee"), printed=Printed(latency_ms=13.1, amplitude_mv=2.7, segment_mm=390)),
    )
    tests = (
        motor("right", "median", "APB", ("Wrist", "Elbow"), (80, 300), later_ms=2.0, rng=1),
        motor("left", "median", "APB", ("Polso", "Gomito"), (80, 305), rng=2),
        motor("left", "ulnar", "ADM", arm, (80, 290, 390), block_percent=(55, 0), amplitude_mv=10, rng=3),
        motor("right", "ulnar", "ADM", arm[:2], (80, 290), amplitude_mv=10, rng=4),
        Test(printed, nerve=read("tibial"), side=read("right")),
        sensory("right", "median", "Wrist", 4.1, 0.007),
        sensory("left", "median", "Wrist", 2.7, 0.031, motor_mv=0.1),
        sensory("left", "ulnar", "Wrist", 2.6, 0.022, dip=0.2),
        sensory("right", "sural", "Calf", 3.0, 0.0),
        f_waves("right", "median", 35.0),
        f_waves("left", "median", 27.0),
        Test(kind="other", title="Needle EMG, right deltoid"),
    )
    return Study(tests=tests, subject=Subject("Ada", 58, "female", 164, "2024-03-05"))
