"""Syntax: a component's residual."""

from dataclasses import dataclass, field

from reference.extended.blocks import COPIED, Block
from reference.extended.offers import Offer
from reference.extended.transforms import Transform, choose_transform
from reference.tables import numbers

NO_LEVELS, DCT, SKIP, KERNEL = range(4)
LAST_STARTS = numbers("0 1 2 3 4 6 8 12 16 24 32 48 64 128 256 512 1024")
ESCAPES = {8: (8, 1), 9: (10, 1), 10: (12, 2), 11: (16, 3), 12: (24, 3), 13: (32, 5), 14: (64, 6)}  # start, raw bits
PLACES = numbers("1 3 6 10 15 21 32 48 120")
NEXT_STATES = numbers("0 5 1 6 2 4 3 7"), numbers("2 7 3 4 0 6 1 5")
NEIGHBOURS = (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)


@dataclass
class Component:
    block: Block = field(repr=False)
    plane: int
    offer: Offer | None
    choice: int = NO_LEVELS
    index: int = 0
    transform: Transform | None = None
    levels: list = field(default_factory=list)  # up to the last position

    @property
    def window(self):
        return self.block.window

    def __str__(self):
        block, kernel = self.block, self.offer and f"kernel {self.index} of bank {self.offer.number}"
        place = f"plane {'yuv'[self.plane]}, x {block.x}, y {block.y}: {block.width}x{block.height}, mode {block.mode}"
        place += f", vector {block.vector}" * bool(block.vector) + ("", ", copied", ", palette")[block.pred_mode]
        transform = ("no transform", "the DCT", "transform skip", kernel)[self.choice]
        return f"{place}, {transform}, levels {self.levels}"


def read_component(picture, block, plane, offers):
    symbols, component, density = picture.symbols, Component(block, plane, None), density_around(picture, block)
    component_class = 3 if plane == 2 and block.components[0].levels else plane
    offer_state = 1 + offers[0].forced if offers else 0
    allowed = {NO_LEVELS: True, DCT: offer_state < 2, SKIP: block.small and picture.header.transform_skip}
    choices = [choice for choice in allowed if allowed[choice]] + [KERNEL + place for place in range(len(offers))]
    if block.pred_mode == COPIED:
        symbol = symbols.symbol("copy transform", component_class, block.size_class, offer_state, allowed=choices)
    else:
        symbol = symbols.symbol("transform", component_class, block.shape, offer_state, density, allowed=choices)
    component.choice = min(symbol, KERNEL)
    component.offer = offer = offers[symbol - KERNEL] if symbol >= KERNEL else None
    if component.choice == NO_LEVELS:
        return component
    family = 4 if component.choice == SKIP else 2 * block.channel + (component.choice == KERNEL)
    if component.choice == KERNEL:
        component.index = read_kernel_index(
            symbols, picture.models.index_contexts[offer.number], len(offer.bank.integer)
        )
    kernel = (offer, component.index) if component.choice == KERNEL else None
    component.transform = choose_transform(block, kernel, component.choice == SKIP, picture.models.kernels.codec)
    last = read_last_position(symbols, block, family, density, component.transform.length)
    component.levels = read_magnitudes(symbols, block, family, component.transform, last, picture.header.trellis)
    read_signs(symbols, component.levels)
    return component


def density_around(picture, block):
    x, y = block.x, block.y
    places = (x - 1, y), (x - 1, y + block.height - 1), (x, y - 1), (x + block.width - 1, y - 1)
    return (sum(picture.maps[block.channel].at(*place).density for place in places) + 3) >> 2


def read_kernel_index(symbols, context, count):
    if count == 1:
        return 0
    sixteen = symbols.symbol("kernel index", context, allowed=range((count + 15) // 16)) if count > 16 else 0
    within = range(min(count - 16 * sixteen, 16))
    return 16 * sixteen + symbols.symbol("kernel index", context + 1 + sixteen, allowed=within)


def read_last_position(symbols, block, family, density, length):
    classes = [number for number in range(16) if LAST_STARTS[number] < length]
    last_class = symbols.symbol("last class", family, block.shape, density, allowed=classes)
    last = LAST_STARTS[last_class]
    if bits := (LAST_STARTS[last_class + 1] - last).bit_length() - 1:
        raw_bits = max(bits - 4, 0)
        highs = [high for high in range(1 << bits - raw_bits) if last + (high << raw_bits) < length]
        last += symbols.symbol("last offset", family, block.size_class, last_class, allowed=highs) << raw_bits
        last += symbols.raw(raw_bits, range(min(1 << raw_bits, length - last)))
    return last


def read_magnitudes(symbols, block, family, transform, last, trellis):
    magnitudes, levels, state, memory = {}, [0] * (last + 1), 0, 32
    positions = {place: k for k, place in enumerate(transform.scan)}
    for k in reversed(range(last + 1)):
        place = sum(k >= start for start in PLACES)
        if k == last:
            group, activity = 20, place
        else:
            near = sum(min(magnitudes.get(other, 0), 2) for other in neighbours(transform, positions, k))
            group, activity = 2 * place + (state & 1), activity_class(memory + 16 * near)
        magnitudes[k] = m = read_magnitude(symbols, family, block.size_class, group, activity)
        levels[k] = 2 * m - (state & 1) if m else 0
        memory += 16 * m - (memory >> 3)
        if trellis:
            state = NEXT_STATES[m % 2][state]
    return levels


def neighbours(transform, positions, k):
    if k < transform.learned:
        return range(k + 1, k + 6)
    u, v = transform.scan[k]
    found = (positions.get((u + du, v + dv), k) for du, dv in NEIGHBOURS)
    return [other for other in found if 1 <= other - k <= 31]


def activity_class(activity):
    a = min(activity, 4095) + 64
    e = a.bit_length()
    q = 4 * (e - 7) + ((a >> (e - 3)) & 3)
    return min(q, (q + 8) >> 1, 15)


def read_magnitude(symbols, *indices):
    symbol = symbols.symbol("level", *indices)
    if symbol == 15:
        n = 7 + symbols.raw(3)
        return min((1 << n) + symbols.raw(n), 16383)
    start, bits = ESCAPES.get(symbol, (symbol, 0))
    return start + symbols.raw(bits)


def read_signs(symbols, levels):
    signed = [k for k in reversed(range(len(levels))) if levels[k]]
    for first in range(0, len(signed), 15):
        run = signed[first : first + 15]
        signs = symbols.raw(len(run))
        for bit, k in enumerate(run):
            levels[k] *= -1 if signs >> bit & 1 else 1
