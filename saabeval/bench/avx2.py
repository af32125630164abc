"""Each preset compiled for a CPU without AVX-512, against the same compiled for this one."""

from saabcodec.io.command import note
from saabcodec.native.target import has_feature
from saabeval.bench.coders import options, presets
from saabeval.bench.limits import LIMITS
from saabeval.bench.setup import TIMED_QPS, Bench, Commands, Rows, verdict
from saabeval.report.tables import Cell, Column
from saabeval.running.processes import with_variables

_FEATURES = "sse2 sse3 ssse3 sse4.1 sse4.2 popcnt avx avx2 bmi bmi2 f16c fma lzcnt movbe".split()
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in _FEATURES)}
TARGETS = {"native": {}, "avx2": AVX2}
DECODED_COPIES = 30
COLUMNS = (
    Column("name", "coder"),
    Column("native", "this CPU", ".3f", "CPU seconds a frame"),
    Column("avx2", "AVX2", ".3f", "CPU seconds a frame"),
    Column("identical", "identical bytes"),
    Column("ratio", "ratio", ".2f"),
    Column("limit", "limit"),
    Column("met", "met"),
)


def measure_avx2(bench: Bench, codec: str) -> Rows:
    """On the first frame, start-up aside."""
    if not has_feature("avx2"):
        note("warning: this CPU cannot run AVX2 code, so that section is empty")
        return []
    if not has_feature("avx512bw"):
        note("warning: this CPU has no AVX-512, so both sides of that section are AVX2 code")
    picture, rows = bench.write("picture", bench.frames[:1]), []
    for name in presets(codec):
        chosen = "--qp", TIMED_QPS[0], "--threads", 1, *options(name)
        encoders = {target: bench.encoder(picture, f"{name}-{target}.saab", *chosen) for target in TARGETS}
        seconds = _net_seconds(bench, bench.encoder(bench.tiny, f"{name}-tiny.saab", *chosen), encoders)
        streams = {(bench.scratch / f"{name}-{target}.saab").read_bytes() for target in TARGETS}
        rows.append(_row(name, codec, seconds) | {"identical": "yes" if len(streams) == 1 else "no"})
    stream = bench.scratch / f"{codec}-medium-native.saab"
    stream.write_bytes(stream.read_bytes() * DECODED_COPIES)
    tiny = bench.decoder(bench.scratch / f"{codec}-medium-tiny.saab")
    seconds = _net_seconds(bench, tiny, dict.fromkeys(TARGETS, bench.decoder(stream)))
    return [*rows, _row(f"saabdec, {codec}-medium", codec, {key: seconds[key] / DECODED_COPIES for key in TARGETS})]


def _net_seconds(bench: Bench, tiny: list[str], commands: Commands) -> dict[str, float]:
    """`commands` has one for each target."""
    starts = {target: with_variables(tiny, TARGETS[target]) for target in TARGETS}
    wholes = {target: with_variables(commands[target], TARGETS[target]) for target in TARGETS}
    return {target: cost.cpu for target, cost in bench.net_costs(wholes, starts, dict.fromkeys(TARGETS, 3)).items()}


def _row(name: str, codec: str, seconds: dict[str, float]) -> dict[str, Cell]:
    ratio = seconds["avx2"] / seconds["native"] if min(seconds.values()) > 0 else None
    return {"name": name, **seconds, "ratio": ratio, **verdict(ratio, LIMITS["AVX2 over AVX-512"][codec])}
