"""The reader, the writer and the sample data of napari.yaml. Each imports what it needs only when called."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

LayerData = tuple[Any, ...]


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[LayerData]] | None:
    """napari.yaml leaves ordinary pictures, tables and folders to napari's own readers."""
    from nervetrace.napari_plugin._review import openable_suffixes

    paths = _paths(path)
    return read if paths and all(each.suffix.lower() in openable_suffixes() for each in paths) else None


def read(path: str | Sequence[str]) -> list[LayerData]:
    """In a running window the workbench reads in the background. A script gets the layers at once."""
    import napari
    from qtpy.QtCore import QThread

    paths, viewer = _paths(path), napari.current_viewer()
    if viewer is not None and QThread.currentThread().loopLevel() > 0:
        from nervetrace.napari_plugin._window import workbench_of

        workbench_of(viewer).opening.open(paths)
        return [(None,)]
    return _layers_of(paths)


def write_study(path: str, layers: list[LayerData]) -> list[str]:
    """Save the study that the layers show. Their own data is only a picture of it."""
    from nervetrace.analysis import InputError
    from nervetrace.napari_plugin._layers import STUDY_KEY
    from nervetrace.study import SUFFIX, save

    for _, options, _ in reversed(layers):
        if STUDY_KEY in options.get("metadata", {}):
            path = path if path.endswith(SUFFIX) else path + SUFFIX
            save(options["metadata"][STUDY_KEY][0], Path(path))
            return [path]
    raise InputError("None of these layers shows a nervetrace study. Open a scan with nervetrace first.")


def healthy() -> list[LayerData]:
    return _sample("healthy")


def block() -> list[LayerData]:
    return _sample("block")


def dispersion() -> list[LayerData]:
    return _sample("dispersion")


def report() -> list[LayerData]:
    return _sample("report")


def _sample(name: str) -> list[LayerData]:
    from nervetrace.napari_plugin._review import sample_path

    return [layer for layer in read(str(sample_path(name))) if layer[0] is not None]


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]


def _layers_of(paths: list[Path]) -> list[LayerData]:
    from nervetrace.analysis import InputError
    from nervetrace.napari_plugin._layers import STUDY_KEY, to_layers
    from nervetrace.napari_plugin._review import study_folder
    from nervetrace.output import view_of
    from nervetrace.study import assess, open_study

    study, study_path = open_study(paths, folder=study_folder(paths[0]))
    results = assess(study)
    view = view_of(study, results.tests, 0, None)
    if view is None:
        raise InputError(" ".join(results.messages))
    metadata = {STUDY_KEY: (study, study_path)}
    return [(data, options | {"metadata": metadata}, kind) for data, options, kind in to_layers(view, 0)]
