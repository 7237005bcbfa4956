import gc
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

# Long work calls this with how many items it has just finished.
Progress = Callable[[int], object]


def no_progress(count: int) -> None:
    pass


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def free_last_batch() -> None:
    """Its records refer to each other. Left to itself, the collector lets ten batches pile up."""
    gc.collect(1)
