"""The loop over records, in chunks of bounded memory."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap

from seaform.numerics.compilation import compiled, is_traced
from seaform.progress import progress_bar

T = TypeVar("T")

KEEP = "keep"
"""The checkpoint name for what reverse mode should store, since it is dear to compute again."""

# How many numbers a batch of records holds, at most.
_CPU_BATCH_SIZE = 640_000
_CPU_BATCHES_PER_CHUNK = 8
_ACCELERATOR_BATCH_SIZE = 2**26
_LARGEST_CPU_BATCH = 256
_FEWEST_CHUNKS_FOR_A_BAR = 64


class Chunking(NamedTuple):
    """A chunk is one compiled call. It works through its records a batch at a time."""

    batch: int
    chunk: int

    @classmethod
    def of(cls, record_size: int, chunk: int | None, backend: str) -> "Chunking":
        """For records that each hold `record_size` numbers while they are worked on."""
        if backend != "cpu":
            batch = chunk or max(1, _ACCELERATOR_BATCH_SIZE // record_size)
            return cls(batch, batch)
        # The batch stays the same whatever the chunk, and so does every rounding.
        batch = min(max(1, _CPU_BATCH_SIZE // record_size), _LARGEST_CPU_BATCH)
        return cls(batch, batch * (-(-chunk // batch) if chunk else _CPU_BATCHES_PER_CHUNK))


def within_cache(function: Callable[..., T]) -> Callable[..., T]:
    """For a step with large arrays: a CPU takes a batch's records in turn, to stay in cache."""
    return sequential_vmap(function) if jax.default_backend() == "cpu" else function


class Runner(NamedTuple):
    """How to work through records: the caller's choice of chunk size and progress bar."""

    chunk: int | None = None
    progress: bool | None = None

    def map(self, function: Callable[[Any, Any], T], shared: Any, each: Any, record_size: int) -> T:
        """`function(shared, record)` for the records along the first axis of `each`."""
        batch, chunk = Chunking.of(record_size, self.chunk, jax.default_backend())
        if is_traced(shared, each):
            return _map_traced(function, shared, each, batch)

        count = len(jax.tree.leaves(each)[0])
        shared, each = jax.device_put(shared), jax.tree.map(np.asarray, each)
        show = False if self.progress is None and count < _FEWEST_CHUNKS_FOR_A_BAR * chunk else None
        parts = []
        with progress_bar("Records", count, self.progress if show is None else show) as advance:
            for start in range(0, count, chunk):
                # The last chunk repeats its last record, so that one shape is compiled.
                rows = np.minimum(np.arange(start, start + chunk), count - 1)
                records = jax.tree.map(lambda x, rows=rows: x[rows], each)
                parts.append(_map_chunk(function, shared, records, batch))
                if start:  # fetching the one before keeps the device busy, and the queue short
                    parts[-2] = jax.tree.map(np.array, parts[-2])
                advance(min(chunk, count - start))
        return jax.tree.map(lambda *columns: np.concatenate(columns)[:count], *parts)


@compiled
def _map_chunk(function: Callable[[Any, Any], T], shared: Any, records: Any, batch: int) -> T:
    return lax.map(functools.partial(function, shared), records, batch_size=batch)


@compiled
def _map_traced(function: Callable[[Any, Any], T], shared: Any, each: Any, batch: int) -> T:
    count = len(jax.tree.leaves(each)[0])
    padded = jax.tree.map(lambda x: jnp.pad(x, (0, -count % batch), mode="edge"), each)
    lean = jax.checkpoint(function, policy=jax.checkpoint_policies.save_only_these_names(KEEP))
    return jax.tree.map(lambda x: x[:count], _map_chunk(lean, shared, padded, batch))
