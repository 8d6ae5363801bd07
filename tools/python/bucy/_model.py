from __future__ import annotations

import ctypes
import functools
import html
import os
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import tomli_w

from ._errors import ModelError
from ._native import check, decoded, encoded, library

Key: TypeAlias = str | float | Sequence["Key"] | Mapping[str, "Key"] | np.ndarray


class Model:
    """A stochastic differential equation with its measurements and prior. It never changes.

    Give the path of a model file, the name of a built-in model, or the file's keys:

        bucy.Model(states=["level"], diffusion={"level": 1469}, measurements={"z": "level"}, noise={"z": 15099})

    A model keeps its compiled kernels, so make it once and reuse it.
    """

    states: tuple[str, ...]
    measurements: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    linear: bool
    text: str
    """The model file."""

    def __init__(self, source: str | os.PathLike[str] | None = None, /, **keys: Key) -> None:
        if (source is None) == (not keys):
            raise ModelError("give a model's file or name, or else its keys as keyword arguments")
        if source is None:
            self._open("the model", _toml_of(keys))
        else:
            self._open(os.fspath(source), None)

    @classmethod
    def from_text(cls, text: str, name: str = "the model") -> Model:
        """Reads the text of a model file, which errors call name."""
        model = cls.__new__(cls)
        model._open(name, text)
        return model

    def _open(self, name: str, text: str | None) -> None:
        native, self._name, self._handle = library(), name, ctypes.c_void_p()
        if text is None:
            check(native.bucy_model_open(encoded(name), self._handle))
        else:
            check(native.bucy_model_parse(encoded(name), encoded(text), self._handle))
        weakref.finalize(self, native.bucy_model_free, self._handle)
        facts = decoded(native.bucy_model_describe(self._handle))
        self.states, self.measurements = tuple(facts["states"]), tuple(facts["measurements"])
        self.inputs, self.outputs = tuple(facts.get("inputs", ())), tuple(facts.get("outputs", ()))
        self.linear, self.text = facts["linear"], facts["text"]
        self._parameters = dict(zip(facts.get("parameters", ()), map(float, facts.get("values", ())), strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        """Their values. The option `set` gives a job others."""
        return dict(self._parameters)

    def __reduce__(self) -> tuple[Callable[[str, str], Model], tuple[str, str]]:
        return _restored, (self.text, self._name)

    def __repr__(self) -> str:
        return f"<bucy.Model {self._name!r}: states {', '.join(self.states)}; measurements {', '.join(self.measurements)}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>"


# Stored pickles name this function. A worker gets the model with each task, and compiles it once.
@functools.lru_cache(maxsize=16)
def _restored(text: str, name: str) -> Model:
    return Model.from_text(text, name)


def _toml_of(keys: Mapping[str, Key]) -> str:
    def plain(value: Key) -> Key:
        if isinstance(value, np.ndarray | np.generic):
            builtin: Key = value.tolist()
            return builtin
        if isinstance(value, Mapping):
            return {name: plain(item) for name, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list | tuple) else value

    try:
        return tomli_w.dumps({name: plain(value) for name, value in keys.items()})
    except TypeError as fault:
        raise ModelError(f"the model's keys must hold text, numbers, lists and dicts: {fault}") from None


ModelLike: TypeAlias = Model | str | os.PathLike[str]


def model_of(model: ModelLike) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise ModelError(f"the model comes first, then the data; this is a {type(model).__name__}")
    return Model(model)
