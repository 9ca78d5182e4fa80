"""Map the top-level folders into one namespace, so that a user's own analysis.py cannot shadow them."""

from setuptools import find_packages, setup

ROOMS = ["analysis", "digitize", "acquisition", "study", "output", "archive", "napari_plugin", "sample_scans"]
FOLDERS = {"nervetrace": "app"} | {f"nervetrace.{room}": room for room in ROOMS}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
)
