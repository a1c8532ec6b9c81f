"""Groups of named arrays in a netCDF file, each with a checksum, under the conventions that xarray reads.

h5netcdf is used directly because xarray, with the Dask that it looks for, takes a second to import.
"""

import hashlib
import io
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import h5py
import numpy as np

from bayes_ems.errors import InputError, reason
from bayes_ems.files import PathLike, replacing

Variables = dict[str, tuple[tuple[str, ...], Any]]


class Group(NamedTuple):
    """Each variable is (dimensions, values). One named after its dimension is a label, and not read back."""

    variables: Variables
    attrs: dict[str, Any]

    @property
    def arrays(self) -> dict[str, Any]:
        return {
            name: np.asarray(values)[()] for name, (axes, values) in self.variables.items() if axes != (name,)
        }

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(set(self.attrs) - {"sha256"}):
            digest.update(f"{name}={self.attrs[name]}".encode())
        for name, values in sorted(self.arrays.items()):
            numbers = values.astype("datetime64[h]").astype(np.int64) if values.dtype.kind == "M" else values
            digest.update(name.encode() + np.ascontiguousarray(numbers, "<f8").tobytes())
        return digest.hexdigest()


def write(path: PathLike, groups: Mapping[str, Group]) -> None:
    # HDF5 does not survive a failed write cleanly, so it writes to memory and Python writes to disk.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        for where, group in groups.items():
            node = file if where == "/" else file.create_group(where)
            node.attrs.update(group.attrs | {"sha256": group.digest()})
            for name, (axes, values) in group.variables.items():
                _write_variable(node, name, axes, np.asarray(values))
    with replacing(path) as draft:
        draft.write_bytes(image.getbuffer())


def root_attributes(path: PathLike) -> dict[str, Any]:
    with _opened(path) as file:
        return dict(file.attrs)


def read(path: PathLike) -> dict[str, Group]:
    """The groups that `write` wrote. Raises ValueError if any has changed since."""
    with _opened(path) as file:
        groups = dict(_groups(file))
    if any(group.attrs["sha256"] != group.digest() for group in groups.values()):
        raise ValueError("wrong checksum")
    return groups


@contextmanager
def _opened(path: PathLike) -> Iterator[h5netcdf.File]:
    """Python opens the file, since HDF5 wants a lock on it and reports a refusal as it reports damage."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(Path(path).open("rb"))
            stream.peek()
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {reason(error)}. If it is open in another program, close the file. "
                "Otherwise check that you may read it."
            ) from error
        yield stack.enter_context(h5netcdf.File(stream, "r"))


def _write_variable(node: h5netcdf.Group, name: str, axes: tuple[str, ...], values: np.ndarray) -> None:
    for axis, size in zip(axes, values.shape, strict=True):
        if axis not in node.dimensions:
            node.dimensions[axis] = size
    stored, attrs = values, {}
    if values.dtype.kind == "b":
        stored, attrs = values.astype(np.int8), {"dtype": "bool"}
    elif values.dtype.kind == "U":
        stored = values.astype(h5py.string_dtype())
    elif values.dtype.kind == "M":
        stored, attrs = values.astype("datetime64[h]").astype(np.int64), {"units": "hours since 1970-01-01"}
    packed = (
        "gzip" if stored.size > 500 and stored.ndim <= 2 else None
    )  # Bases and counts; draws do not shrink.
    data = stored if stored.size else None
    node.create_variable(name, axes, stored.dtype, data=data, compression=packed).attrs.update(attrs)


def _groups(node: h5netcdf.Group) -> Iterator[tuple[str, Group]]:
    if "sha256" in node.attrs:
        arrays = {name: variable for name, variable in node.variables.items() if name not in node.dimensions}
        yield (
            node.name,
            Group({name: ((), _values(variable)) for name, variable in arrays.items()}, dict(node.attrs)),
        )
    for child in node.groups.values():
        yield from _groups(child)


def _values(variable: h5netcdf.Variable) -> np.ndarray:
    values = variable[...]
    if "units" in variable.attrs:
        return values.astype("datetime64[h]").astype("datetime64[us]")
    return values.astype(variable.attrs.get("dtype", values.dtype))
