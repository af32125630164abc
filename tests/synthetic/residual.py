"""A random residual_coding() (7.3.8.11)."""

from reference.residual import last_context, scan_for_mode, sig_context
from reference.tables import scan


def write_residual(cabac, options, log2, chroma, mode, lossless):
    may_skip = options.transform_skip and not lossless and log2 <= options.log2_max_skip
    untransformed = bool(may_skip and cabac.draw("skip", chroma, 0.4)) or lossless
    scan_idx = scan_for_mode(log2, chroma, options.chroma == "444", mode)
    x, y = write_last(cabac, log2, chroma)[:: -1 if scan_idx == 2 else 1]
    groups, positions = scan(1 << log2 - 2, scan_idx), scan(4, scan_idx)
    last_group, last = groups.index((x >> 2, y >> 2)), positions.index((x & 3, y & 3))
    rdpcm = options.range_tools and untransformed and mode in (10, 26)
    hiding = options.sign_hiding and not lossless and not rdpcm
    coded, greater1_context = set(), 1
    for i in reversed(range(last_group + 1)):
        gx, gy = groups[i]
        neighbours = ((gx + 1, gy) in coded) + 2 * ((gx, gy + 1) in coded)
        inferred = 0 < i < last_group
        if inferred and not cabac.draw("group", 2 * chroma + (neighbours > 0)):
            continue
        coded.add((gx, gy))
        significant = [last] if i == last_group else []
        density = cabac.rng.choice((0.05, 0.2, 0.9))
        for n in reversed(range(last if i == last_group else 16)):
            context = sig_context(
                4 * gx + positions[n][0], 4 * gy + positions[n][1], log2, chroma, scan_idx, neighbours
            )
            if options.range_tools and untransformed:
                context = 42 + chroma
            if (n == 0 and inferred and not significant) or cabac.draw("sig", context, density):
                significant.append(n)
        if significant:
            context_set = (2 if i and not chroma else 0) + (greater1_context == 0)
            levels, greater1_context = write_flags(cabac, len(significant), context_set, chroma)
            cabac.bypass(len(significant) - (hiding and significant[0] - significant[-1] > 3))
            write_remainders(cabac, options, levels, ("rice", 2 * (not chroma) + untransformed))


def write_last(cabac, log2, chroma):
    prefixes = []
    for name in ("last_x", "last_y"):
        prefix = 0
        while prefix < 2 * log2 - 1 and cabac.draw(name, last_context(log2, chroma, prefix), 0.6):
            prefix += 1
        prefixes.append(prefix)
    return [p if p < 4 else ((2 + (p & 1)) << (p >> 1) - 1) + cabac.bypass((p >> 1) - 1) for p in prefixes]


def write_flags(cabac, count, context_set, chroma):
    """Returns baseLevel of each coefficient that has a remainder, and greater1Ctx."""
    context, flags = 1, []
    for _ in range(min(count, 8)):
        flags.append(cabac.draw("greater1", 16 * chroma + 4 * context_set + context, 0.25))
        context = 0 if flags[-1] or not context else min(context + 1, 3)
    levels = [2] * sum(flags) + [1] * (count - len(flags))
    if any(flags):
        levels[:1] = [3] * cabac.draw("greater2", 4 * chroma + context_set)
    return levels, context


def write_remainders(cabac, options, levels, statistic):
    rice = cabac.contexts[statistic] // 4 if options.range_tools else 0
    for index, base in enumerate(levels):
        value = cabac.rng.randrange(options.max_level if cabac.rng.random() < 0.1 else 3)
        cabac.unary(min(value >> rice, 4), 4)
        if value >> rice < 4:
            cabac.bypass(rice, value & (1 << rice) - 1)
        else:
            cabac.exp_golomb(value - (4 << rice), rice + 1)
        if options.range_tools and index == 0:
            if value >= 3 << rice:
                cabac.contexts[statistic] += 1
            elif 2 * value < 1 << rice and cabac.contexts[statistic]:
                cabac.contexts[statistic] -= 1
        if base + value > 3 << rice:
            rice = rice + 1 if options.range_tools else min(rice + 1, 4)
