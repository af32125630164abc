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


def find_offers(header, kernels, block):
    """One for each bank that serves the block."""
    block_class = FLAT_AFTER_LUMA if block.follows and block.mode < 2 else block.mode
    return offers_for(header, kernels, block.channel, block.width, block.height, block_class)


def offers_for(header, kernels, channel, width, height, block_class):
    mode, offers = hevc_mode(block_class) if kernels.codec == "hevc" else block_class, []
    for number, bank in enumerate(kernels.banks if header.strategy != "dct" else ()):
        direct = (bank.size, bank.height) == (width, height) and mode in bank.modes
        mirrored = (bank.height, bank.size) == (width, height) and mode in bank.mirrored
        if bank.planes in ("both", "chroma" if channel else "luma") and (direct or mirrored):
            offers.append(Offer(number, bank, mirrored, header.strategy == "I" or header.only_kernel is not None))
    if header.only_kernel is not None:
        return [offer for offer in offers if offer.number == header.only_kernel]
    return [] if header.strategy != "III" and hevc_mode(block_class) in NEAR_AXES else offers
