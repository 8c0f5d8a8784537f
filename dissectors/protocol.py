"""What a protocol's package offers to the rest of linetap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dissectors.chunks import MILLISECOND, LineSettings
from dissectors.model.nodes import Model
from dissectors.model.reader import read_protocol
from dissectors.primitives.boundaries import Boundary
from dissectors.vocabulary.layers import Frame

LONGEST_SILENCE = 500 * MILLISECOND


@dataclass(frozen=True)
class Form:
    """One kind of frame, told from the others by the first byte of its envelope."""

    layer: type[Frame]
    boundary: Boundary


@dataclass(frozen=True, eq=False)
class Protocol:
    id: str
    title: str
    forms: Sequence[Form]
    line: LineSettings
    silence: int = LONGEST_SILENCE
    """The longest pause that is normal inside a frame."""
    tcp_ports: Sequence[int] = field(default_factory=tuple)

    @cached_property
    def model(self) -> Model:
        return read_protocol(self)

    @cached_property
    def form_by_start(self) -> Mapping[int, int]:
        """The position in `forms` for each start byte. A form without a start takes any."""
        return {
            byte: position
            for position, form in enumerate(self.forms)
            for byte in form.layer.envelope.start[:1] or range(256)
        }
