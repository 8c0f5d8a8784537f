"""A controller and a router on full-duplex RS-485, one tap on each direction."""

from dissectors.chunks import Chunk
from dissectors.probel02 import PROTOCOL
from dissectors.probel02.layers import ProBel02, ProBel02x, routing
from dissectors.vocabulary import Layer
from samples.script import Script, with_bit_flipped


def conversation() -> list[Chunk]:
    script = Script(PROTOCOL)
    controller, router = script.channel("a", "out"), script.channel("b", "in")

    def exchange(request: Layer, reply: Layer) -> None:
        script.send(controller, ProBel02() / request, after_ms=150)
        script.send(router, ProBel02() / reply, after_ms=8)

    route = {"destination": 130, "source": 260}
    exchange(routing.Interrogate(destination=130), routing.Tally(destination=130, source=7))
    exchange(routing.Connect(**route), routing.Connected(**route))
    for destination, source in ((1, 12), (2, 13)):
        preload = {"destination": destination, "source": source}
        exchange(routing.ConnectOnGo(**preload), routing.ConnectOnGoAcknowledge(**preload))
    exchange(routing.Go(action=0), routing.GoDone(action=0))
    script.send(controller, ProBel02x(ssml=bytes.fromhex("02821cff")), after_ms=150)

    script.send(controller, ProBel02() / routing.Interrogate(destination=130), after_ms=150)
    script.send(router, with_bit_flipped(ProBel02() / routing.Tally(**route), 4, 3), after_ms=8)
    script.send(router, bytes.fromhex("7f007e"), after_ms=2)
    exchange(routing.Interrogate(destination=130), routing.Tally(**route))
    return script.chunks
