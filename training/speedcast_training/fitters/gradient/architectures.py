"""The networks. Each takes features as (time, batch, feature), oldest first."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

Memory = tuple[Tensor, ...]
_FILTERS = 4


class Body(nn.Module):
    """Sums a sequence up in `size` numbers. `parts` is how many tensors of memory it can carry."""

    size: int
    parts = 0


class Flat(Body):
    def __init__(self, features: int, window: int) -> None:
        super().__init__()
        self.size = features * window

    def forward(self, values: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        return values.transpose(0, 1).reshape(-1, self.size), ()


class Elman(Body):
    parts = 1

    def __init__(self, features: int, units: int, layers: int) -> None:
        super().__init__()
        self.cells, self.size = nn.RNN(features, units, layers), units

    def forward(self, values: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        _, hidden = self.cells(values, *memory)
        return hidden[-1], (hidden,)


class Lstm(Body):
    parts = 2

    def __init__(self, features: int, units: int, layers: int) -> None:
        super().__init__()
        self.cells, self.size = nn.LSTM(features, units, layers), units

    def forward(self, values: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        _, (hidden, cell) = self.cells(values, memory or None)
        return hidden[-1], (hidden, cell)


class CnnLstm(Lstm):
    """A convolution across the features of each step, then an LSTM across the steps."""

    def __init__(self, features: int, units: int, layers: int) -> None:
        super().__init__(_FILTERS * features, units, layers)
        self.features = features
        self.filters = nn.Conv1d(1, _FILTERS, 3, padding=1)

    def forward(self, values: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        maps = self.filters(values.reshape(-1, 1, self.features)).tanh()
        return super().forward(maps.reshape(-1, values.shape[1], _FILTERS * self.features), memory)


class ConvLstm(Body):
    """An LSTM whose gates are convolutions across the features; `units` counts its channels."""

    def __init__(self, features: int, units: int, window: int) -> None:
        super().__init__()
        self.units, self.window, self.size = units, window, units * features
        self.gates = nn.Conv1d(1 + units, 4 * units, 3, padding=1)

    def forward(self, values: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        hidden = cell = torch.zeros_like(values[0])[:, None].repeat(1, self.units, 1)
        for step in range(self.window):
            gates = self.gates(torch.cat([values[step][:, None], hidden], dim=1))
            admit, keep, show, new = gates.split(self.units, dim=1)
            cell = keep.sigmoid() * cell + admit.sigmoid() * new.tanh()
            hidden = show.sigmoid() * cell.tanh()
        return hidden.flatten(1), ()


def body_of(kind: str, features: int, window: int, units: int, layers: int) -> Body:
    if kind == "mlp":
        return Flat(features, window)
    if kind == "conv-lstm":
        return ConvLstm(features, units, window)
    return {"rnn": Elman, "lstm": Lstm, "cnn-lstm": CnnLstm}[kind](features, units, layers)


def head_of(size: int, dense: Sequence[int], dropout: float, outputs: int) -> nn.Sequential:
    """Dense layers that start out with an output of zero."""
    sizes = [size, *dense]
    hidden = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.Tanh())]
    last = nn.Linear(sizes[-1], outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(*hidden, nn.Dropout(dropout), last)
