"""Profiles and levels (Annex A), and the profile_tier_level() syntax (7.3.3)."""

from dataclasses import dataclass
from fractions import Fraction

from saabcodec.common.bits import BitReader, BitWriter
from saabcodec.frames import VideoFormat

MAIN, MAIN_10, MAIN_STILL_PICTURE, RANGE_EXTENSIONS = 1, 2, 3, 4  # general_profile_idc
# general_level_idc is 30 times the level
LEVEL_UNLIMITED = 255  # level 8.5
MAX_PICTURE_RATE = 300

_PROFILE_NAMES = {MAIN: "Main", MAIN_10: "Main 10", MAIN_STILL_PICTURE: "Main Still Picture", RANGE_EXTENSIONS: "RExt"}
_PROFILE_BITS = 88
_LEVEL_BITS = 8
# general_level_idc, MaxLumaPs, MaxLumaSr, and MaxBR of the Main tier (Tables A.8 and A.9)
_LEVELS = (
    (30, 36_864, 552_960, 128),
    (60, 122_880, 3_686_400, 1_500),
    (63, 245_760, 7_372_800, 3_000),
    (90, 552_960, 16_588_800, 6_000),
    (93, 983_040, 33_177_600, 10_000),
    (120, 2_228_224, 66_846_720, 12_000),
    (123, 2_228_224, 133_693_440, 20_000),
    (150, 8_912_896, 267_386_880, 25_000),
    (153, 8_912_896, 534_773_760, 40_000),
    (156, 8_912_896, 1_069_547_520, 60_000),
    (180, 35_651_584, 1_069_547_520, 60_000),
    (183, 35_651_584, 2_139_095_040, 120_000),
    (186, 35_651_584, 4_278_190_080, 240_000),
)
# CpbNalFactor of the profiles that we signal, at up to 8, 10 and 12 bits
_NAL_FACTORS = {
    "400": (733, 1100, 1100),
    "420": (1100, 1100, 1650),
    "422": (1833, 1833, 2200),
    "444": (2200, 2750, 3300),
}


@dataclass(frozen=True)
class ProfileTierLevel:
    """What a stream claims of itself. Decoding does not depend on it."""

    general_profile_idc: int
    general_tier_flag: bool
    general_level_idc: int

    def __str__(self) -> str:
        profile = _PROFILE_NAMES.get(self.general_profile_idc, f"number {self.general_profile_idc}")
        tier = "High" if self.general_tier_flag else "Main"
        return f"{profile} profile, {tier} tier, level {self.general_level_idc / 30:.2g}"


def choose_level(width: int, height: int, fps: Fraction) -> int:
    """The lowest general_level_idc that holds a coded size and rate. The bit rate is not known beforehand."""
    samples = width * height
    for level, max_samples, max_rate, _ in _LEVELS:
        fits = samples <= max_samples and max(width, height) ** 2 <= 8 * max_samples
        if fits and samples * fps <= max_rate and fps <= MAX_PICTURE_RATE:
            return level
    return LEVEL_UNLIMITED


def max_bit_rate(format: VideoFormat, level: int) -> int | None:
    """The bits a second that a level allows our byte streams of `format`. Level 8.5 has no limit."""
    factor = _NAL_FACTORS[format.chroma][(format.bit_depth - 7) // 2]
    if choose_profile(format) == RANGE_EXTENSIONS and not _constraint_flags(format)[-1]:
        factor *= 2  # HbrFactor, without general_lower_bit_rate_constraint_flag
    return next((factor * rate for known, _, _, rate in _LEVELS if known == level), None)


def choose_profile(format: VideoFormat) -> int:
    """The general_profile_idc of the least profile that holds `format`."""
    if format.chroma != "420" or format.bit_depth > 10:
        return RANGE_EXTENSIONS
    return MAIN if format.bit_depth == 8 else MAIN_10


def write_profile_tier_level(bits: BitWriter, format: VideoFormat, level: int) -> None:
    """profile_tier_level() for one sub-layer."""
    profile = choose_profile(format)
    bits.u(2, 0)  # general_profile_space
    bits.flag(False)  # general_tier_flag
    bits.u(5, profile)
    for other in range(32):  # general_profile_compatibility_flag
        bits.flag(other == profile or (profile, other) == (MAIN, MAIN_10))
    bits.u(4, 0b1001)  # progressive source, not interlaced, may be packed, frames only
    for constraint in _constraint_flags(format):
        bits.flag(constraint and profile == RANGE_EXTENSIONS)
    bits.u(35, 0)  # reserved, and general_inbld_flag
    bits.u(_LEVEL_BITS, level)


def _constraint_flags(format: VideoFormat) -> tuple[bool, ...]:
    """The row of Table A.2: Monochrome, Monochrome 12, or one of the Intra profiles."""
    chroma, depth = format.chroma, format.bit_depth
    monochrome = chroma == "400"
    if monochrome and depth > 8:
        depth = 12
    elif chroma == "422":
        depth = max(depth, 10)
    max_depth = (True, depth <= 10, depth <= 8)
    max_chroma = (chroma != "444", chroma in ("400", "420"), monochrome)
    intra, one_picture_only, lower_bit_rate = not monochrome, False, monochrome
    return (*max_depth, *max_chroma, intra, one_picture_only, lower_bit_rate)


def parse_profile_tier_level(bits: BitReader, max_sub_layers_minus1: int) -> ProfileTierLevel:
    """The general part; that of the sub-layers is passed over."""
    bits.skip(2)  # general_profile_space
    tier, profile = bits.flag(), bits.u(5)
    bits.skip(_PROFILE_BITS - 8)
    level = bits.u(_LEVEL_BITS)
    present = [(bits.flag(), bits.flag()) for _ in range(max_sub_layers_minus1)]
    if present:
        bits.skip(2 * (8 - max_sub_layers_minus1))
    for has_profile, has_level in present:
        bits.skip(_PROFILE_BITS * has_profile + _LEVEL_BITS * has_level)
    return ProfileTierLevel(profile, tier, level)
