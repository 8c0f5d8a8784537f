"""M as Scapy layers: `PelcoM(control=0x04, destination=1) / MWrite(writes=[Write(...)])`."""

from dissectors.pelco_m.layers import data
from dissectors.pelco_m.layers.frames import PelcoM

__all__ = ["PelcoM", "data"]
