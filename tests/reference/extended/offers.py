"""Syntax: offers."""

from dataclasses import dataclass

from reference.kernels import Bank
from reference.learned import NEAR_AXES

FLAT_AFTER_LUMA = 67


@dataclass
class Offer:
    number: int
    bank: Bank
    mirrored: bool
    forced: bool


def hevc_mode(block_class):
    if block_class == FLAT_AFTER_LUMA:
        return 0
    if block_class > 34:
        return 36 - hevc_mode(68 - block_class)
    return block_class if block_class < 2 else block_class // 2 + 1


def find_offer(header, kernels, block):
    block_class = FLAT_AFTER_LUMA if block.follows and block.mode < 2 else block.mode
    mode = hevc_mode(block_class) if kernels.codec == "hevc" else block_class
    if header.strategy == "dct":
        return None
    for number, bank in enumerate(kernels.banks):
        direct = (bank.size, bank.height) == (block.width, block.height) and mode in bank.modes
        mirrored = (bank.height, bank.size) == (block.width, block.height) and mode in bank.mirrored
        if bank.planes in ("both", "chroma" if block.channel else "luma") and (direct or mirrored):
            if header.only_kernel is not None:
                return Offer(number, bank, mirrored, True) if number == header.only_kernel else None
            if header.strategy != "III" and hevc_mode(block_class) in NEAR_AXES:
                return None
            return Offer(number, bank, mirrored, header.strategy == "I")
    return None
