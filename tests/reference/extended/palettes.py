"""Screen content: palettes."""

import numpy as np

from reference.extended.blocks import PALETTE

LISTED, RAMP, FIRST_RECENT = range(3)
MOST_RECENT, HISTORY = 14, 512
FIRST_SHADE_CONTEXTS = {2: 0, 3: 73, 4: 821, 5: 1110}


def read_palette(picture, block):
    """`block.palette` has a row for each component. A block that takes a recent one has that very object."""
    others = (other for other in picture.latest_leaves(block.channel, HISTORY) if other.pred_mode == PALETTE)
    recent = list({id(other.palette): other.palette for other in others}.values())[:MOST_RECENT]
    block.source = picture.symbols.symbol("palette source", block.channel, allowed=range(FIRST_RECENT + len(recent)))
    block.palette = recent[block.source - FIRST_RECENT] if block.source >= FIRST_RECENT else read_new(picture, block)
    count, indices = block.palette.shape[1], [[0] * block.width for _ in range(block.height)]
    starts = shade_starts(count)
    shades = [sum(index >= start for start in starts[1:]) for index in range(count)]
    for y, x in np.ndindex(block.height, block.width) if count > 1 else ():
        indices[y][x] = read_index(picture.symbols, starts, shades, indices, x, y)
    block.indices = np.array(indices)


def read_new(picture, block):
    symbols, is_ramp = picture.symbols, int(block.source == RAMP)
    more = symbols.symbol("colour count", block.channel, is_ramp, 0, allowed=range(2))
    count, rows = 1 + 16 * more + symbols.symbol("colour count", block.channel, is_ramp, 1 + more), []
    for plane in (1, 2) if block.channel else (0,):
        values = [read_value(picture, plane, 16)]
        if is_ramp and count > 1:
            first, last, steps = values[0], read_value(picture, plane, 17), count - 1
            values = [(first * (steps - i) + last * i + steps // 2) // steps for i in range(count)]
        while len(values) < count:
            values.append(read_value(picture, plane, values[-1] >> picture.header.depth - 4))
        rows.append(values)
    return np.array(rows)


def read_value(picture, plane, setting):
    header, high = picture.header, picture.symbols.symbol("colour high", plane, setting)
    bits = min(header.output_depth + 2 * header.colour_transform, header.depth)
    upper = 16 * high + picture.symbols.symbol("colour low", plane, high)
    return (upper << bits - 8) + picture.symbols.raw(bits - 8) << header.depth - bits


def shade_starts(count):
    """Each shade's first index, and then the count."""
    if count <= 5:
        return list(range(count + 1))
    return [0, *(1 + ((count - 2) * k + 1) // 3 for k in range(4)), count]


def read_index(symbols, starts, shades, indices, x, y):
    n, row, upper = len(starts) - 1, indices[y], indices[y - 1]
    if x and y:
        left, above, corner = row[x - 1], upper[x], upper[x - 1]
        template = [left, above, corner, upper[min(x + 1, len(row) - 1)]]
        template += [row[max(x - 2, 0)], indices[max(y - 2, 0)][x]] * (n < 4)
        first, guess, is_sure = 1 + 2 * n * n, left + above - corner, corner in (left, above)
    elif x or y:
        left, other = template = (upper[0], upper[1]) if y else (row[x - 1], row[max(x - 2, 0)])
        first, above, guess, is_sure = 1 + n * n * (y > 0), left, left, left == other
    else:
        template, first, left, above, guess, is_sure = [], 0, -1, -1, -1, False
    number = sum(shades[index] * n**power for power, index in enumerate(reversed(template)))
    shade = symbols.symbol("shade", FIRST_SHADE_CONTEXTS[n] + first + number, allowed=range(n))
    run = range(starts[shade], starts[shade + 1])
    if len(run) == 1:
        return run[0]
    hints = (guess, 1 + is_sure), (above, 0), (left, 0), (run[0] if guess < run[0] else run[-1], 3)
    near, trust = next((index, trust) for index, trust in hints if index in run)
    return run[symbols.symbol("shade place", trust, len(run) - 2, near - run[0], allowed=range(len(run)))]
