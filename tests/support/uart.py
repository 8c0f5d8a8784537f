"""A receiver that samples a line at a rate of its own."""


def misheard(bursts, ratio, stop_bits=1, inverted=False):
    """The bytes that it makes of `bursts` when its rate is `ratio` times the sender's."""
    bits = []
    for burst in bursts:
        for byte in burst:
            bits += [0, *(byte >> bit & 1 for bit in range(8)), *[1] * stop_bits]
        bits += [1] * 60
    bits = [1 - bit for bit in bits] if inverted else bits
    heard, edge, width = bytearray(), 1, 1 / ratio
    bits = [bits[-1], *bits]
    while edge + 10 * width < len(bits):
        if bits[edge - 1] and not bits[edge] and not bits[int(edge + width / 2)]:
            heard.append(sum(bits[int(edge + (bit + 1.5) * width)] << bit for bit in range(8)))
            edge = int(edge + 9.5 * width)
        edge += 1
    return bytes(heard)
