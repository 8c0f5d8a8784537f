"""Small synthetic captures. `make generate` writes them from the scripts beside them."""

from importlib.resources import files
from importlib.resources.abc import Traversable

from dissectors.errors import LinetapError

SAMPLES = {
    "gv_native": "a controller reads names, takes and protects; one take is damaged and resent",
    "probel02": "connects, a salvo and an 02x frame; one tally is damaged, then noise follows",
    "comm485": "a hub discovers and polls two cameras; one sees a fire, and a reply is damaged",
    "brick2": "a PC sets a video wall's input and polls a unit; stray bytes come between frames",
    "pelco_m": "a token ring of three devices, with a read, a verified write and a damaged frame",
    "iso_mdcu": "an MMU maps a reefer, reads its temperatures and changes its set-point",
    "iso_ldr": "low-rate polls and a datalog read in two blocks, one of them damaged and resent",
    "iso_hdr": "a high-rate map, a poll and its reply, with wrong bits that the code repairs",
    "iso_ctl": "an RCD reads a controller's sensors, changes the set-point and runs a test",
}


def find_sample(name: str) -> Traversable:
    if name not in SAMPLES:
        raise LinetapError(f"there is no sample {name!r}; choose from {', '.join(SAMPLES)}")
    return files(__name__) / f"{name}.pcapng"
