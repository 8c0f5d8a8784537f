"""A PC and a chain of Brick processors on RS-232, one tap on each direction."""

from dissectors.brick2 import PROTOCOL
from dissectors.brick2.layers import ALL_OF_TYPE, POLL, REPLY, Brick2, BrickFunction, BrickNull
from dissectors.chunks import Chunk
from dissectors.vocabulary import Layer
from samples.script import Script


def conversation() -> list[Chunk]:
    script = Script(PROTOCOL)
    pc, wall = script.channel("a", "out"), script.channel("b", "in")

    def poll(unit: int, reply: Layer) -> None:
        script.send(pc, Brick2(mode=POLL, address=unit) / BrickNull(), after_ms=100)
        script.send(wall, Brick2(direction_=REPLY, address=unit) / reply, after_ms=5)

    script.send(pc, Brick2(mode=ALL_OF_TYPE) / BrickFunction(function=30, parameters=b"\1"), 100)
    for unit in (1, 0x7E):
        script.send(pc, Brick2(address=unit) / BrickFunction(function=22), after_ms=100)
        poll(unit, BrickFunction(function=22, parameters=bytes([50])))
        poll(unit, BrickNull())
    script.send(pc, b"\r\n", after_ms=100)
    script.send(pc, Brick2(mode=ALL_OF_TYPE) / BrickFunction(function=34), after_ms=200)
    return script.chunks
