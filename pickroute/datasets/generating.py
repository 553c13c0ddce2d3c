"""`generate`: draw a dataset and write it with its datasheet."""

from collections.abc import Mapping
from typing import Any

from pickroute.datasets.datasheet import DATASHEET, write_datasheet
from pickroute.datasets.design import STANDARD_CLASSES, STANDARD_SEED, Design
from pickroute.datasets.sources import dataset_source
from pickroute.datasets.storing import SOLUTIONS, write_dataset
from pickroute.datasets.tables import draw_dataset
from pickroute.formats.atomic import PathLike, make_folder
from pickroute.formats.locks import locked_folder
from pickroute.model.checks import whole_number


def generate(
    folder: PathLike, classes: Mapping[Design, int] | None = None, seed: int = STANDARD_SEED
) -> dict[str, Any]:
    """Write a dataset to `folder`, and return its manifest.

    `classes` maps each design to its number of instances. The default is the 2,800 standard instances.
    """
    dataset = draw_dataset(STANDARD_CLASSES if classes is None else classes, whole_number(seed, "seed"))
    with locked_folder(path := make_folder(folder)):
        manifest = write_dataset(path, dataset)
        write_datasheet(path / DATASHEET, dataset_source(path, dataset), path / SOLUTIONS)
    return manifest
