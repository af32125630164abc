"""Exported banks as a header for C99 or C++."""

import re
from string import Template

import numpy as np

from saabcodec.kernels import KernelSet
from saabcodec.kernels.bank import KINDS, PLANES
from saabeval.kernels.export import AS_IS, TRANSPOSED, ExportedBank

_ENTRIES_A_LINE = 16
_POINTERS = ("matrices", "columns", "rows", "primary_columns", "primary_rows", "scan", "modes")
_REMARKS = {
    "hevc": {
        "primary": "Without a primary it is HEVC's transform: the DCT, or the DST for 4x4 luma.",
        "places": "Coefficient k is coded at place k of HEVC's scan, or of `scan` if the set has its own contexts.",
    },
    "extended": {
        "primary": "Without a primary it is the DCT-II, or along a side of 4 the DST-VII unless the bank is chroma's.",
        "places": "Coefficient k is coded in the place of spectrum[scan[k]].",
    },
}
_HEADER = Template("""\
/* The kernel set $digest for --codec $codec, at $bits bits. Written by `saabeval export`.
 *
 * A matrix is stored row by row. Its rows are basis vectors, scaled by 1 << shift, so its inverse is its transpose.
 * No entry of A * transpose(A) is further than $departure from the identity's. For a block of height x width samples:
 *
 *   full        coefficient[k] = sum over i of matrices[kernel][k][i] * block[i], for k < outputs
 *   separable   spectrum = columns[kernel] * block * transpose(rows[kernel])
 *   secondary   spectrum = primary_columns * block * transpose(primary_rows), and then
 *               coefficient[k] = sum over i of matrices[kernel][k][i] * spectrum[scan[i]], for k < outputs
 *
 * $primary
 * $places
 * Those from `outputs` to `inputs` - 1 are not coded, and later ones stay as the primary gave them.
 */
#ifndef ${P}_H
#define ${P}_H

#include <stdint.h>

enum { ${P}_BITS = $bits, ${P}_BANKS = $count, ${P}_MODES = $modes };
enum { $kinds };
enum { $planes };
enum { ${P}_AS_IS = $as_is, ${P}_TRANSPOSED = $transposed };

typedef $entry ${p}_entry;

typedef struct {
    int kind, planes, width, height;
    int kernels, outputs, inputs;
    int shift, primary_shift;
    const ${p}_entry *matrices; /* [kernels][outputs][inputs], or 0 */
    const ${p}_entry *columns, *rows; /* [kernels][height][height] and [kernels][width][width], or 0 */
    const ${p}_entry *primary_columns, *primary_rows; /* [height][height] and [width][width], or 0 */
    const uint16_t *scan; /* the diagonal scan, as y * width + x. It leaves out frequencies from 32 on. */
    const uint8_t *modes; /* by intra mode, in bits: AS_IS serves the block, TRANSPOSED the transposed shape */
} ${p}_bank;

$arrays
static const ${p}_bank ${p}_banks[${P}_BANKS] = {
$banks};

#endif
""")


def c_header(kernels: KernelSet, banks: list[ExportedBank], bits: int, stem: str) -> str:
    """Names start with the file's `stem`, so that two headers can be included together. Equal arrays are shared."""
    prefix = re.sub(r"^(?![a-z])", "saab_", re.sub(r"[^a-z0-9]+", "_", stem.lower()).strip("_")).rstrip("_")
    upper, names, arrays = prefix.upper(), {}, []

    def named(array: np.ndarray | None, name: str) -> str:
        if array is None:
            return "0"
        if (key := (array.dtype.name, array.tobytes())) not in names:
            names[key] = f"{prefix}_{name}"
            arrays.append(_array(names[key], array))
        return names[key]

    lines = []
    for number, each in enumerate(banks):
        bank, held = each.bank, each.matrices | each.primary | {"scan": each.scan, "modes": each.modes}
        fields = [f"{upper}_{bank.kind.upper()}", f"{upper}_{bank.planes.upper()}", bank.width, bank.height]
        fields += [bank.count, bank.kept, bank.length, each.shift, each.primary_shift]
        fields += [named(held.get(name), f"{name}_{number}") for name in _POINTERS]
        lines.append(f"    {{{', '.join(map(str, fields))}}},\n")
    return _HEADER.substitute(
        _REMARKS[kernels.codec],
        p=prefix,
        P=upper,
        digest=kernels.digest.hex(),
        codec=kernels.codec,
        bits=bits,
        departure=f"{max(each.departure() for each in banks):.2g}",
        count=len(banks),
        modes=len(banks[0].modes),
        kinds=", ".join(f"{upper}_{kind.upper()}" for kind in KINDS),
        planes=", ".join(f"{upper}_{planes.upper()}" for planes in PLANES),
        as_is=AS_IS,
        transposed=TRANSPOSED,
        entry="int8_t" if bits <= 8 else "int16_t",
        arrays="".join(arrays),
        banks="".join(lines),
    )


def _array(name: str, array: np.ndarray) -> str:
    values = list(map(str, array.ravel().tolist()))
    lines = (", ".join(values[start : start + _ENTRIES_A_LINE]) for start in range(0, len(values), _ENTRIES_A_LINE))
    body = "".join(f"    {line},\n" for line in lines)
    return f"static const {array.dtype.name}_t {name}[{len(values)}] = {{\n{body}}};\n"
