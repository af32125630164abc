"""The largest things that the codec accepts. Claims beyond them are refused before anything is allocated."""

from saabcodec.errors import SaabError

MAX_SIDE = 16384
MAX_SAMPLES = 140_000_000  # luma samples of one picture
MIN_BIT_DEPTH = 8
MAX_BIT_DEPTH = 12
MAX_QP = 51

INTRA_MODES = 35
CODEC_MODES = {"hevc": INTRA_MODES, "extended": 68}  # the modes that each codec's banks may serve
MAX_KERNEL_MODES = 128  # what the kernel format has room for
KERNEL_SIDES = (4, 8, 16, 32, 64)
MAX_KERNELS_PER_BANK = 256
MAX_BANKS = 4096
MAX_BANKS_A_BLOCK = 8  # that serve one plane class, shape and mode
MAX_KERNEL_INTEGERS = 1 << 24  # matrix entries of a whole set
MAX_KERNEL_DECIMALS = 20
KERNEL_PRIORS = "priors.kernels"  # how the names of the models start that hold only for a set's own banks
MAX_MODELS = 4096
MAX_MODEL_ENTRIES = 1 << 24  # of all the models of a set
MAX_MODEL_DIMENSIONS = 8
MAX_CONTEXTS = 65535
MAX_CONTEXT_STATE = 125
MAX_MANIFEST_BYTES = 16 << 20

# Kernel format 1 holds less.
KERNEL_LENGTHS = {4: (16,), 8: (64,), 16: (48, 96, 160), 32: (48, 96, 160)}  # block size -> lengths of a basis vector
MAX_FORMAT_1_KERNELS = 32
MAX_FORMAT_1_CONTEXTS = 8192


def check_picture_size(width: int, height: int, source: str) -> None:
    """Refuse an empty or oversized picture. `source` names whatever made the claim."""
    if width < 1 or height < 1:
        raise SaabError(f"{source}: a picture of {width}x{height} is empty; the least is 1x1")
    if max(width, height) > MAX_SIDE or width * height > MAX_SAMPLES:
        raise SaabError(
            f"{source}: a picture of {width}x{height} is over the limit of {MAX_SIDE} a side "
            f"and {MAX_SAMPLES // 1_000_000} million samples; scale it down or split it"
        )
